import { DirectoryHealth } from "../../engine/base/directory-health.ts";
import { Database } from "../../engine/database.ts";

/**
 * Files and SQLite are real. Their calls are wrapped here, so that they finish at once, which makes
 * a history repeatable, and so that a server can die before any commit and then change nothing.
 */
export const hooks = {
  /** The server whose code is running: see `Life`. */
  life: undefined,
};

const CHANGING =
  "chmod chown copyFile link mkdir open remove rename symlink writeFile writeTextFile";
const READING = "lstat readFile readTextFile realPath stat";

/** The calls as they were, for the simulation's own use. */
export const files = {};

for (const name of CHANGING.split(" ")) {
  const real = files[name] = Deno[`${name}Sync`];
  Deno[`${name}Sync`] = (...args) => {
    hooks.life?.beforeFileChange(name);
    const result = real(...args);
    if (name === "open") hooks.life?.opened.add(result);
    return result;
  };
}
for (const name of `${CHANGING} ${READING}`.split(" ")) {
  Deno[name] = (...args) => Promise.try(() => Deno[`${name}Sync`](...args));
}
Deno.readDir = async function* (path) {
  yield* Deno.readDirSync(path);
};

const file = Deno.FsFile.prototype;
// A process that a test beside this one is just starting would hold the lock past its release.
file.tryLockSync = () => true;
const { writeSync } = file;
file.writeSync = function (bytes) {
  hooks.life?.beforeFileChange("write");
  return writeSync.call(this, bytes);
};
for (const name of ["read", "write", "sync"]) {
  file[name] = function (...args) {
    return Promise.try(() => this[`${name}Sync`](...args));
  };
}

const { run } = Database.prototype;
const inTransaction = new WeakSet();
Database.prototype.run = function (sql, ...values) {
  const { life } = hooks;
  life.opened.add(this);
  if (sql.startsWith("BEGIN")) inTransaction.add(this);
  const commits = sql === "COMMIT" || !inTransaction.has(this);
  if (commits) life.beforeCommit();
  const result = run.call(this, sql, ...values);
  if (sql === "COMMIT" || sql === "ROLLBACK") inTransaction.delete(this);
  if (commits) life.afterCommit(this);
  return result;
};

// No rule is about its finding, which would take a sixth of the time.
DirectoryHealth.prototype.fault = () => undefined;

addEventListener("unhandledrejection", (event) => {
  if (!hooks.life) return;
  event.preventDefault();
  hooks.life.noteError(event.reason);
});
