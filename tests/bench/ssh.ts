import { connect, createServer } from "node:net";
import { freePort, outputOf, which } from "../support/machine.ts";
import { Daemon } from "../support/workers.ts";

/** OpenSSH on loopback, with keys of its own, and a home in which a shell finds nothing to read. */
export async function startSsh() {
  const sshd = new Daemon();
  const { at, write } = sshd.directory;
  for (const name of ["host", "user"]) {
    await outputOf(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", at(name)]);
  }
  Deno.mkdirSync(at("home"));
  // As root, sshd will not start without it.
  if (Deno.uid() === 0) Deno.mkdirSync("/run/sshd", { recursive: true });
  sshd.port = freePort();
  const config = write(
    "sshd_config",
    [
      `ListenAddress 127.0.0.1:${sshd.port}`,
      `HostKey ${at("host")}`,
      `AuthorizedKeysFile ${at("user.pub")}`,
      `SetEnv HOME=${at("home")}`,
      "PidFile none",
      "StrictModes no",
      "PermitUserRC no",
      "PasswordAuthentication no",
      "MaxStartups 200",
    ].join("\n"),
  );
  write("known_hosts", `bench ${sshd.directory.read("host.pub")}`);
  /** The words of a command that runs `line` through that port. */
  sshd.command = (line, port = sshd.port) => [
    ...["ssh", "-F", "/dev/null", "-i", at("user"), "-p", String(port)],
    ...[
      "BatchMode=yes",
      "IdentitiesOnly=yes",
      "IdentityAgent=none",
      "HostKeyAlias=bench",
      `UserKnownHostsFile=${at("known_hosts")}`,
    ].flatMap((option) => ["-o", option]),
    ...["127.0.0.1", line],
  ];
  return sshd.launch([which("sshd"), "-D", "-e", "-f", config], /Server listening/);
}

/** A TCP relay to a loopback port that adds to each round trip. */
export async function startDelay(port, milliseconds) {
  const sockets = new Set();
  const listener = createServer({ allowHalfOpen: true }, (near) => {
    const far = connect({ port, host: "127.0.0.1", allowHalfOpen: true });
    const later = (action) => setTimeout(action, milliseconds / 2);
    for (const [from, to] of [[near, far], [far, near]]) {
      sockets.add(from.setNoDelay());
      from.on("data", (bytes) => later(() => to.write(bytes)))
        .on("end", () => later(() => to.end()))
        .on("error", () => later(() => to.destroy()));
    }
  });
  await new Promise((resolve) => listener.listen(0, "127.0.0.1", resolve));
  return {
    port: listener.address().port,
    [Symbol.dispose]() {
      for (const socket of sockets) socket.destroy();
      listener.close();
    },
  };
}
