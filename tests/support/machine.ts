import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { findProgram } from "../../engine/base/files.ts";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));

export const which = (name) => findProgram(name, `${Deno.env.get("PATH")}:/usr/sbin:/sbin`);

/** A test that needs programs. Without them it is skipped and says why, except in CI. */
export function testWith(programs, name, body) {
  const missing = Deno.env.get("CI") ? [] : programs.filter((program) => !which(program));
  Deno.test({
    name: missing.length > 0 ? `${name} (skipped: ${missing.join(", ")} not on the PATH)` : name,
    ignore: missing.length > 0,
    fn: body,
  });
}

export function temporaryDirectory() {
  const path = Deno.realPathSync(Deno.makeTempDirSync({ prefix: "webact-test-" }));
  const at = (...parts) => join(path, ...parts);
  return {
    path,
    at,
    write(name, content, mode = 0o644) {
      Deno.mkdirSync(dirname(at(name)), { recursive: true });
      const bytes = typeof content === "string" ? new TextEncoder().encode(content) : content;
      Deno.writeFileSync(at(name), bytes, { mode });
      return at(name);
    },
    read: (name) => readFileSync(at(name), "utf8"),
    list: (name) => [...Deno.readDirSync(at(name))].map((entry) => entry.name).sort(),
    [Symbol.dispose]: () => Deno.removeSync(path, { recursive: true }),
  };
}

export async function command([program, ...args], { input, ...options } = {}) {
  const child = new Deno.Command(program, {
    args,
    stdin: input === undefined ? "null" : "piped",
    stdout: "piped",
    stderr: "piped",
    ...options,
  }).spawn();
  if (input !== undefined) await new Blob([input]).stream().pipeTo(child.stdin);
  const { code, stdout, stderr } = await child.output();
  const decoder = new TextDecoder();
  return { code, stdout: decoder.decode(stdout), stderr: decoder.decode(stderr) };
}

/** The command's output, trimmed. Throws if it fails. */
export async function outputOf(words, options) {
  const { code, stdout, stderr } = await command(words, options);
  if (code !== 0) throw new Error(`${words.join(" ")} exited with ${code}: ${stderr}${stdout}`);
  return stdout.trim();
}

const reservations = [];

/**
 * Below the range that the kernel hands out, so that no other test's socket takes it meanwhile.
 * Whoever holds the port 10,000 above it has it reserved, until the end of that file's tests.
 */
export function freePort() {
  for (;;) {
    const port = 10_000 + Math.floor(Math.random() * 10_000);
    try {
      reservations.push(Deno.listen({ hostname: "127.0.0.1", port: port + 10_000 }));
      Deno.listen({ hostname: "127.0.0.1", port }).close();
      return port;
    } catch (error) {
      if (!(error instanceof Deno.errors.AddrInUse)) throw error;
    }
  }
}

/** A zombie counts as dead: where nothing reaps orphans, it stays one. */
export async function isAlive(pid) {
  const { stdout } = await command(["ps", "-o", "stat=", "-p", String(pid)]);
  return /^\s*[^Z\s]/.test(stdout);
}

/** A figure of /proc/PID/status, such as VmRSS, in MB. */
export function memoryOf(pid, field) {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  return Number(new RegExp(`${field}:\\s+(\\d+)`).exec(status)[1]) * 1024 / 1e6;
}

export const descriptorsOf = (pid) => [...Deno.readDirSync(`/proc/${pid}/fd`)].length;

/** A private authority, and a certificate from it for the given names and for loopback. */
export async function makeCertificates(directory, names = [], { rsa = false } = {}) {
  const [ca, caKey, cert, key] = ["ca.pem", "ca.key", "cert.pem", "key.pem"].map((name) =>
    directory.at(name)
  );
  const alternatives = ["IP:127.0.0.1", ...["localhost", ...names].map((name) => `DNS:${name}`)];
  // macOS has LibreSSL, with no `req -CA` and no extensions in its own config.
  const config = directory.write(
    "openssl.cnf",
    `[req]\ndistinguished_name=name\n[name]\n[authority]\nbasicConstraints=critical,CA:TRUE\n` +
      `[server]\nbasicConstraints=CA:FALSE\nsubjectAltName=${alternatives}\n`,
  );
  // An RSA key takes a quarter of a second to find.
  const curve = "-pkeyopt ec_paramgen_curve:prime256v1 -pkeyopt ec_param_enc:named_curve";
  const newKey = rsa ? "rsa:2048" : `ec ${curve}`;
  const create = [
    ...`openssl req -new -nodes -sha256 -newkey ${newKey} -config`.split(" "),
    config,
  ];
  await outputOf([
    ...[...create, "-x509", "-days", "2", "-extensions", "authority"],
    ...["-subj", "/CN=Test CA", "-keyout", caKey, "-out", ca],
  ]);
  const request = await outputOf([...create, "-subj", "/CN=localhost", "-keyout", key]);
  await outputOf([
    ..."openssl x509 -req -sha256 -days 2 -set_serial 1 -extensions server".split(" "),
    ...["-extfile", config, "-CA", ca, "-CAkey", caKey, "-out", cert],
  ], { input: `${request}\n` });
  return { ca, cert, key };
}

/** Starts a program in namespaces of its own, where it may mount. */
export const UNSHARE = ["unshare", "--user", "--map-root-user", "--mount"];
export const mayMount = await command([...UNSHARE, "true"]).then(
  ({ code }) => code === 0,
  () => false,
);
