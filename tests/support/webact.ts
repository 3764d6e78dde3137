import assert from "node:assert/strict";
import { resolve } from "node:path";
import { command, ROOT, temporaryDirectory } from "./machine.ts";
import { until } from "./wait.ts";

/** With TEST_SERVER_PATH, the program goes without what the tests need, such as Node. */
const ownPath = Deno.env.get("TEST_SERVER_PATH");

/**
 * As the npm command starts it. Deno's look for a newer version, half a second after a start,
 * would leave loopback.
 */
export const BUNDLE = [
  ...["/usr/bin/env", "DENO_NO_UPDATE_CHECK=1", Deno.execPath()],
  ...["run", "-A", "--no-config", "--no-npm", `${ROOT}dist/webact.js`],
];

/** The program under test: whatever WEBACT_BIN names, or else the bundle. */
export const WEBACT = Deno.env.get("WEBACT_BIN")
  ? [...(ownPath ? ["/usr/bin/env", `PATH=${ownPath}`] : []), resolve(Deno.env.get("WEBACT_BIN"))]
  : BUNDLE;

export const webact = (args, options) => command([...WEBACT, ...args], options);

/** A shell script with those header lines. */
export function sh(body, ...keys) {
  const header = keys.length > 0 ? ["<webact>", ...keys, "</webact>"] : [];
  return ["#!/bin/sh", ...header.map((line) => `# ${line}`), body, ""].join("\n");
}

/** Shell code that waits until the test calls `server.open(name)`. A long wait looks less often. */
export const gate = (name = "gate") =>
  `naps=0; until [ -e "$TEST_DIR/${name}" ]; do sleep 0.$(((naps += 1) < 10 ? 0 : 2))5; done`;

/** Shell code that waits until the run's output has this text, so that what follows comes later. */
export const stored = (text) =>
  `until sleep 0.02; grep -rqsF --include="$WEBACT_RUN_ID.std*" '${text}' "$WEBACT_STATE_DIR/../.webact"; do :; done`;

/** Shell code that waits to be stopped, but not for ever if a test fails. */
export const HANG = "sleep 120";
/** Prints, and removes what the server stored of that. */
export const LOSES_OUTPUT =
  'echo done; until rm "$WEBACT_STATE_DIR/../.webact/output/$WEBACT_RUN_ID.stdout" 2>/dev/null; do sleep 0.01; done';

/** A real server process on a free loopback port, with fresh directories. Use with `await using`. */
export async function startServer({ scripts = {}, config = {}, ...options } = {}) {
  const server = new TestServer(config);
  for (const [name, content] of Object.entries(scripts)) server.write(name, content);
  try {
    await options.prepare?.(server);
    await server.start(options);
  } catch (error) {
    await server[Symbol.asyncDispose]();
    throw error;
  }
  return server;
}

class TestServer {
  directory = temporaryDirectory();
  configPath = this.directory.at("config.json");
  /** Sent with each request that has no headers of that name. */
  headers = {};
  port = 0;
  log = "";

  constructor(config) {
    Deno.mkdirSync(this.directory.at("scripts"));
    this.configure(config);
  }

  configure(config) {
    const { at, path } = this.directory;
    this.config = {
      "script-dir": at("scripts"),
      "data-dir": at("data"),
      "tmp-dir": at("tmp"),
      "time-zone": "UTC",
      ...config,
      "env": { TEST_DIR: path, ...config.env },
    };
    this.directory.write("config.json", JSON.stringify(this.config));
  }

  async start({ env, args = [this.configPath], launcher = [], executable = WEBACT } = {}) {
    const [program, ...rest] = [...launcher, ...executable, ...args, "--port", String(this.port)];
    const from = this.log.length;
    const options = { args: rest, env, cwd: this.directory.path, stdin: "null", stderr: "piped" };
    this.process = new Deno.Command(program, options).spawn();
    let exited = false;
    this.exit = (async () => {
      for await (const text of this.process.stderr.pipeThrough(new TextDecoderStream())) {
        this.log += text;
      }
      exited = true;
      return (await this.process.status).code;
    })();
    const announced = () => /listening on (http[^\s"]+)\//.exec(this.log.slice(from))?.[1];
    await until(() => exited || announced());
    assert.ok(announced(), `The server did not start: ${this.log}`);
    this.url = announced();
  }

  /** Returns the exit code. */
  stop(signal = "SIGTERM") {
    this.process.kill(signal);
    return this.exit;
  }

  async restart(signal) {
    await this.stop(signal);
    await this.start();
  }

  async reload(config) {
    const from = this.log.length;
    this.configure(config);
    this.process.kill("SIGHUP");
    await until(() => /reload/i.test(this.log.slice(from)));
  }

  async [Symbol.asyncDispose]() {
    using _directory = this.directory;
    // The second signal ends the grace of whatever still runs.
    const signal = () => Promise.try(() => this.process.kill("SIGTERM")).catch(() => {});
    const timer = setInterval(signal, 350);
    await signal();
    await this.exit;
    clearInterval(timer);
    assert.doesNotMatch(this.log, /Unexpected error/);
  }

  write(name, content, mode = 0o755) {
    return this.directory.write(`scripts/${name}`, content, mode);
  }

  /** Leaves an empty directory, as a mount that drops does. Returns the function that undoes it. */
  dropScriptDir() {
    const [here, away] = [this.directory.at("scripts"), this.directory.at("away")];
    Deno.renameSync(here, away);
    Deno.mkdirSync(here);
    return () => Deno.renameSync(away, here);
  }

  open(gateName = "gate") {
    this.directory.write(gateName, "");
  }

  /** A path without a leading slash is under /api/v1. The body is left unread. */
  fetch(path, init = {}) {
    return fetch(this.url + (path.startsWith("/") ? path : `/api/v1/${path}`), {
      method: init.body === undefined ? "GET" : "POST",
      redirect: "manual",
      ...init,
      headers: { ...this.headers, ...init.headers },
    });
  }

  async call(path, init) {
    const response = await this.fetch(path, init);
    const bytes = await response.bytes();
    const text = new TextDecoder().decode(bytes);
    const isJson = text !== "" && response.headers.get("content-type") === "application/json";
    const { status, headers } = response;
    return { status, headers, bytes, text, json: isJson ? JSON.parse(text) : undefined };
  }

  async get(path, init) {
    const { status, text, json } = await this.call(path, init);
    assert.equal(status, 200, `${path}: ${text}`);
    return json ?? text;
  }

  runsync(name, { query = "", ...init } = {}) {
    return this.call(`scripts/${encodeURIComponent(name)}/runsync${query}`, init);
  }

  /** Starts a script in the background, and returns the run's id. */
  async run(name, init) {
    return (await this.get(`scripts/${encodeURIComponent(name)}/run`, { method: "POST", ...init }))
      .id;
  }

  cancel(id) {
    return this.get(`runs/${id}/cancel`, { method: "POST" });
  }

  /** Oldest first. */
  async runs(script = "") {
    return (await this.get(`runs?limit=1000&script=${encodeURIComponent(script)}`)).runs.reverse();
  }

  async script(name) {
    return (await this.get(`scripts/${encodeURIComponent(name)}`)).script;
  }

  finished(id) {
    return until(async () => {
      const run = await this.get(`runs/${id}`);
      return run.finishedAt && run;
    });
  }

  /** Waits until the run's stdout matches, and returns the match. */
  printed(id, pattern) {
    return until(async () => pattern.exec(await this.get(`runs/${id}/stdout`)));
  }

  /** What runs and uploads have left on disk. */
  leftovers() {
    const inputs = `${this.config["data-dir"]}/.webact/inputs`;
    return [...Deno.readDirSync(inputs), ...Deno.readDirSync(this.config["tmp-dir"])]
      .map((entry) => entry.name);
  }

  /** The log, the database and all else that the server keeps, as one text to search. */
  async everythingKept() {
    const files = ["find", this.config["data-dir"], "-type", "f", "-exec", "cat", "{}", "+"];
    return this.log + (await command(files)).stdout;
  }
}

/** The id of the run that gave this answer. */
export const idOf = ({ headers }) => headers.get("x-webact-run-id");

/** Multipart, from pairs. A pair with a third member is a file of that name. */
export function form(...pairs) {
  const body = new FormData();
  for (const [name, value, filename] of pairs) {
    if (filename === undefined) body.append(name, value);
    else body.append(name, new Blob([value]), filename);
  }
  return { body };
}

export function json(value) {
  return { body: JSON.stringify(value), headers: { "Content-Type": "application/json" } };
}
