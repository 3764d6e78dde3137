import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./support/machine.ts";

/** Each imports only those after it. */
const LAYERS = [
  "cli/commands/",
  "cli/",
  "server/",
  ...[
    "engine.ts",
    "settings.ts",
    "health.ts",
    "rename/",
    "attention/",
    "workers/server/",
    "workers/worker/",
    "workers/",
    "needs/",
    "schedule/",
    "notify/",
    "runs/",
    "history/",
    "audit/",
    "fact.ts",
    "database.ts",
    "migrations.ts",
    "output/",
    "run.ts",
    "execution/",
    "scripts/",
    "action.ts",
    "header/",
    "calendar/",
    "base/",
  ].map((part) => `engine/${part}`),
];

const imports = new Map(
  ["cli", "server", "engine"]
    .flatMap((top) => readdirSync(ROOT + top, { recursive: true }).map((file) => join(top, file)))
    .filter((file) => file.endsWith(".ts"))
    .map((file) => [
      file,
      [...Deno.readTextFileSync(ROOT + file).matchAll(/from "(\.[^"]+\.ts)"/g)]
        .map(([, path]) => join(dirname(file), path)),
    ]),
);

Deno.test("imports go one way, and neither end of the workers knows the other", () => {
  const layerOf = (file) => LAYERS.findIndex((layer) => file.startsWith(layer));
  const upwards = [...imports].flatMap(([file, used]) =>
    used.filter((other) =>
      layerOf(other) < layerOf(file) ||
      (file.startsWith("engine/workers/server/") && other.startsWith("engine/workers/worker/"))
    ).map((other) => `${file} imports ${other}`)
  );
  assert.deepEqual(upwards, []);
});

Deno.test("no modules import each other in a circle", () => {
  const cleared = new Set();
  const visit = (file, path) => {
    assert.ok(!path.includes(file), [...path, file].join(" → "));
    if (!cleared.has(file)) {
      for (const other of imports.get(file)) {
        visit(other, [...path, file]);
      }
    }
    cleared.add(file);
  };
  for (const file of imports.keys()) visit(file, []);
});
