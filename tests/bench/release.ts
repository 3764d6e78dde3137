import { homedir } from "node:os";
import { resolve } from "node:path";
import { statOf } from "../../engine/base/files.ts";
import { command, outputOf, ROOT, temporaryDirectory } from "../support/machine.ts";
import { sleep } from "../support/wait.ts";
import { startServer } from "../support/webact.ts";

const COMMIT = "80d3899351b80f938f7dbafd73ed218a39d0ff36";
/** The `user_version` of its database. */
export const RELEASED_FORMAT = 3;

const CACHE = `${Deno.env.get("XDG_CACHE_HOME") || `${homedir()}/.cache`}/webact-bench`;

/** The path of a file that `make` writes once, and that later runs of the benchmark find. */
export async function cached(name, make) {
  const path = `${CACHE}/${name}`;
  if (statOf(path)) return path;
  console.error(`Making ${path}`);
  Deno.mkdirSync(CACHE, { recursive: true });
  const partial = `${path}.${Deno.pid}`;
  await make(partial);
  Deno.renameSync(partial, path);
  return path;
}

async function buildRelease(path) {
  const git = ["git", "-C", ROOT];
  if ((await command([...git, "cat-file", "-e", COMMIT])).code !== 0) {
    throw new Error(
      `This clone lacks the release, ${COMMIT}. Run git fetch --unshallow, ` +
        "or name its dist/webact.js in WEBACT_RELEASE",
    );
  }
  using source = temporaryDirectory();
  await outputOf([...git, "archive", "-o", source.at("source.tar"), COMMIT]);
  await outputOf(["tar", "-xf", "source.tar"], { cwd: source.path });
  const env = { WEBACT_COMMIT: COMMIT };
  await outputOf([Deno.execPath(), "task", "-q", "bundle"], { cwd: source.path, env });
  Deno.copyFileSync(source.at("dist/webact.js"), path);
}

const named = Deno.env.get("WEBACT_RELEASE");
if (named && !statOf(named)?.isFile) throw new Error(`WEBACT_RELEASE names no file: ${named}`);

export const BUNDLES = {
  ours: `${ROOT}dist/webact.js`,
  release: named ? resolve(named) : await cached(`${COMMIT.slice(0, 7)}.mjs`, buildRelease),
};

/** The words that start a bundle, with the packages' limit. Without it, memory grows in leaps. */
const programOf = (bundle) => [
  ...["/usr/bin/env", "DENO_NO_UPDATE_CHECK=1", Deno.execPath()],
  ...["run", "-A", "--no-config", "--no-npm", "--v8-flags=--max-semi-space-size=4", bundle],
];

const cachedBundles = new Set();

/** A first start holds more memory. `--version` will not do: it exits before Deno has cached all. */
async function fillCache(bundle) {
  if (cachedBundles.has(bundle)) return;
  cachedBundles.add(bundle);
  await using _server = await startServer({ executable: programOf(bundle) });
  await sleep(1000);
}

/** `{ours, release}`, each from `start(executable, side)`. Use with `await using`. */
export async function startEach(start, bundles = BUNDLES) {
  await using stack = new AsyncDisposableStack();
  const started = {};
  for (const [side, bundle] of Object.entries(bundles)) {
    const executable = programOf(bundle);
    await fillCache(bundle);
    started[side] = Object.assign(stack.use(await start(executable, side)), { executable });
  }
  const owned = stack.move();
  return { ...started, [Symbol.asyncDispose]: () => owned.disposeAsync() };
}

/** A server of each program, with the same scripts and config. */
export const startBoth = (options, bundles) =>
  startEach((executable) => startServer({ ...options, executable }), bundles);

/** The same keys, each with what `map` makes of its value. */
export const each = (sides, map) =>
  Object.fromEntries(Object.entries(sides).map(([side, value]) => [side, map(value, side)]));
