import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { systemClock } from "../../engine/base/clock.ts";
import { Database } from "../../engine/database.ts";
import { Workspace } from "../../engine/execution/workspace.ts";
import { Renames } from "../../engine/rename/renames.ts";
import { Pauses } from "../../engine/runs/pauses.ts";
import { Catalog } from "../../engine/scripts/catalog.ts";
import { followersOf, planRewrites } from "../../engine/scripts/rewrites.ts";
import { temporaryDirectory } from "../support/machine.ts";
import { sh } from "../support/webact.ts";

const log = { warn() {} };
const STEPS = ["renameSync", "linkSync", "chmodSync", "removeSync"];

function open({ at }) {
  const workspace = new Workspace(at("data"), at("tmp"), at("data/.webact"));
  const database = new Database(at("data/.webact/webact.db"));
  const catalog = new Catalog(at("scripts"), "/bin", log);
  const renames = new Renames({
    ...{ workspace, database, catalog, log, privateDir: at("data/.webact") },
    stores: [new Pauses(database, systemClock)],
    recorder: { hasUnsettled: () => false },
    history: { hasRuns: () => false },
  });
  const rewrites = () =>
    planRewrites("a", "b", followersOf("a", catalog), at("scripts"), () => true);
  return {
    database,
    rename: () => renames.move("a", "b", rewrites(), () => {}),
    [Symbol.dispose]: () => database.close(),
  };
}

function prepare(directory) {
  directory.write("scripts/a", sh(""), 0o755);
  for (const name of "xy") directory.write(`scripts/${name}`, sh("", "After: a"), 0o755);
  directory.write("data/a/state", "kept");
  const server = open(directory);
  server.database.run("INSERT INTO pauses VALUES ('a', '{}')");
  return server;
}

/** Returns the one name that everything has. */
function nameIn(directory, { database }) {
  const { script } = database.get("SELECT script FROM pauses");
  assert.deepEqual(directory.list("scripts"), [script, "x", "y"]);
  assert.deepEqual(directory.list("data"), [".webact", script]);
  assert.equal(directory.read(`data/${script}/state`), "kept");
  for (const name of "xy") {
    assert.equal(directory.read(`scripts/${name}`), sh("", `After: ${script}`));
  }
  return script;
}

/** Calls `before` ahead of each change to a directory that `work` makes. */
function stepThrough(work, before) {
  const real = Object.fromEntries(STEPS.map((name) => [name, Deno[name]]));
  let isBetween = false;
  for (const name of STEPS) {
    Deno[name] = (...args) => {
      if (!isBetween) {
        isBetween = true;
        try {
          before(name);
        } finally {
          isBetween = false;
        }
      }
      return real[name](...args);
    };
  }
  try {
    work();
  } finally {
    Object.assign(Deno, real);
  }
}

Deno.test("whatever a kill leaves of a rename, the next start has it all under one name", () => {
  using directory = temporaryDirectory();
  using server = prepare(directory);
  let names = "";
  const startOnCopy = () => {
    using copy = temporaryDirectory();
    cpSync(directory.path, copy.path, { recursive: true });
    using next = open(copy);
    names += nameIn(copy, next);
  };
  const { database } = server;
  const run = database.run.bind(database);
  database.run = (sql, ...values) => {
    if (sql === "COMMIT") startOnCopy();
    return run(sql, ...values);
  };
  stepThrough(server.rename, startOnCopy);
  assert.match(names, /^a{10,}b{3,}$/);
  assert.equal(nameIn(directory, server), "b");
});

Deno.test("a rename that fails at any step changes nothing", () => {
  using directory = temporaryDirectory();
  using server = prepare(directory);
  // The journal, two followers, the script and its state.
  for (let failing = 1; failing <= 5; failing++) {
    let moves = 0;
    const fail = (step) => {
      if (step === "renameSync" && ++moves === failing) throw new Error("Device or resource busy");
    };
    assert.throws(() => stepThrough(server.rename, fail), /resource busy/);
    assert.equal(nameIn(directory, server), "a");
  }
});
