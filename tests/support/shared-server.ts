import assert from "node:assert/strict";
import { startServer } from "./webact.ts";

let server;
Deno.test.afterAll(() => server?.[Symbol.asyncDispose]());

/**
 * The one server that a file's tests take in turn, with just these scripts and a closed gate. Use
 * with `await using`. `runs()` has only the borrower's runs. Ids, totals and state directories go
 * on from earlier tests, so a test that looks at those, or needs a config, starts its own server.
 */
export async function borrowServer({ scripts = {} } = {}) {
  server ??= await startServer();
  const { directory } = server;
  const [latest] = (await server.get("runs?limit=1")).runs;
  const ownRuns = async (script) =>
    (await server.runs(script)).filter(({ id }) => Number(id) > Number(latest?.id ?? 0));
  const [before, logged] = [directory.list(""), server.log.length];
  for (const [name, content] of Object.entries(scripts)) server.write(name, content);

  async function giveBack() {
    const unfinished = (await ownRuns()).filter(({ finishedAt }) => !finishedAt).reverse();
    for (const { id } of unfinished) await server.cancel(id);
    for (const { id } of unfinished) await server.finished(id);
    const added = [
      ...directory.list("").filter((name) => !before.includes(name)),
      ...directory.list("scripts").map((name) => `scripts/${name}`),
    ];
    for (const name of added) Deno.removeSync(directory.at(name), { recursive: true });
    assert.doesNotMatch(server.log.slice(logged), /Unexpected error/);
  }
  return Object.assign(Object.create(server), { runs: ownRuns, [Symbol.asyncDispose]: giveBack });
}
