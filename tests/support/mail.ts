import { Buffer } from "node:buffer";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";

/** A real SMTP server on loopback. Without a certificate it offers no TLS. */
export async function startSmtp(
  { port = 0, host = "127.0.0.1", certificates, password, refuse, ...options } = {},
) {
  const mails = [];
  const server = new SMTPServer({
    ...certificates
      ? {
        cert: Deno.readTextFileSync(certificates.cert),
        key: Deno.readTextFileSync(certificates.key),
      }
      : { disabledCommands: ["STARTTLS"] },
    authOptional: !password,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 100,
    onAuth: (auth, _session, done) =>
      auth.password === password
        ? done(null, { user: auth.username })
        : done(new Error("Wrong password")),
    onRcptTo({ address }, _session, done) {
      const responseCode = refuse?.(address);
      done(responseCode ? Object.assign(new Error("Not here"), { responseCode }) : undefined);
    },
    async onData(stream, { envelope, secure, user }, done) {
      const recipients = envelope.rcptTo.map(({ address }) => address);
      mails.push({ ...await simpleParser(stream), recipients, secure, user });
      done();
    },
    ...options,
  });
  // A client that distrusts the certificate hangs up, which is an error here.
  server.on("error", () => {});
  await new Promise((resolve) => server.listen(port, host, resolve));
  return {
    mails,
    port: server.server.address().port,
    [Symbol.asyncDispose]: () => new Promise((resolve) => server.close(resolve)),
  };
}

/** Answers from `zone`: name → `{mx: [[preference, host]], a: address}`, or "SERVFAIL". */
export async function startDns(zone, delay = 0) {
  const socket = (await import("node:dgram")).createSocket("udp4");
  const word = (value) => [value >> 8, value & 255];
  const encodeName = (
    name,
  ) => [
    ...name.split(".").filter(Boolean).flatMap((label) => [label.length, ...Buffer.from(label)]),
    0,
  ];
  socket.on("message", (query, sender) => {
    const labels = [];
    let end = 12;
    for (; query[end] > 0; end += query[end] + 1) {
      labels.push(query.toString("latin1", end + 1, end + 1 + query[end]));
    }
    const type = query.readUInt16BE(end + 1);
    const entry = zone[labels.join(".").toLowerCase()];
    const records = {
      1: entry?.a && [entry.a.split(".").map(Number)],
      15: entry?.mx?.map(([preference, host]) => [...word(preference), ...encodeName(host)]),
    }[type] ?? [];
    const code = entry === "SERVFAIL" ? 2 : entry ? 0 : 3;
    const answer = Buffer.from([
      ...query.subarray(0, 2),
      ...[0x8580 | code, 1, records.length, 0, 0].flatMap(word),
      ...query.subarray(12, end + 5),
      ...records.flatMap((
        data,
      ) => [...[0xc00c, type, 1, 0, 0, data.length].flatMap(word), ...data]),
    ]);
    const send = () => socket.send(answer, sender.port, sender.address);
    setTimeout(() => Promise.try(send).catch(() => {}), delay);
  });
  await new Promise((resolve) => socket.bind(0, "127.0.0.1", resolve));
  return {
    address: `127.0.0.1:${socket.address().port}`,
    [Symbol.asyncDispose]: () => new Promise((resolve) => socket.close(resolve)),
  };
}
