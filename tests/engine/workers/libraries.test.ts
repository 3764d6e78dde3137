import assert from "node:assert/strict";
import { librariesFor, withLibraries } from "../../../engine/workers/server/libraries.ts";
import { temporaryDirectory } from "../../support/machine.ts";

function scriptDir() {
  const directory = temporaryDirectory();
  for (const name of ["lib.sh", "lib/.env", "lib/.git/HEAD", "docker/x", "..odd", "../secret"]) {
    directory.write(`scripts/${name}`, "text");
  }
  directory.write("scripts/tool", "", 0o755);
  directory.write("scripts/big/file", "");
  Deno.truncateSync(directory.at("scripts/big/file"), 16 * 2 ** 20);
  const links = {
    "lib/alias": "../tool",
    "lib/self": ".",
    "lib/gone": "nowhere",
    "docker/out": "../..",
  };
  for (const [name, target] of Object.entries(links)) {
    Deno.symlinkSync(target, directory.at("scripts", name));
  }
  Deno.symlinkSync("scripts", directory.at("linked"));
  return directory;
}

Deno.test("what Needs names within script-dir travels, and nothing else does", () => {
  using directory = scriptDir();
  const travels = (...needs) =>
    librariesFor(directory.at("linked"), needs).map(({ name, kind }) => `${name} ${kind}`).sort();
  assert.deepEqual(travels("lib/"), ["lib folder", "lib/.env file", "lib/alias program"]);
  assert.deepEqual(travels("lib.sh", "./lib.sh", "lib/../lib.sh", "./..odd"), [
    "..odd file",
    "lib.sh file",
  ]);
  assert.deepEqual(travels("docker", "sh", "./absent", "~/x", directory.at("scripts/tool")), []);
  assert.deepEqual(travels("./big"), ["big folder", "big/file file"]);
  assert.throws(() => travels("./big", "lib.sh"), /over the limit of 16 MiB/);
  assert.throws(() => travels("./docker"), /"docker\/out" is a link that leads out/);
  assert.throws(() => travels("docker/out/secret"), /leads out/);
  assert.throws(() => travels("../secret"), /outside script-dir/);
  for (let n = 0; n < 1000; n++) directory.write(`scripts/many/${n}`, "");
  assert.throws(() => travels("many/"), /limit of 1000 files/);
});

Deno.test("a worker is asked only for the needs that do not travel", async () => {
  using directory = scriptDir();
  const lookFor = withLibraries(
    directory.at("scripts"),
    (needs) => Promise.resolve(needs.map(({ name }) => name === "sh" ? null : `asked for ${name}`)),
  );
  const names = ["tool", "sh", "./lib.sh", "docker", "./absent", "/mnt", "../secret"];
  assert.deepEqual(await lookFor(names.map((name) => ({ name }))), [
    null,
    null,
    null,
    "asked for docker",
    "does not exist in the server's script-dir",
    "asked for /mnt",
    'cannot travel, since "../secret" is outside script-dir',
  ]);
});
