import { createHash } from "node:crypto";
import { fillIn, ROOT, runTool, stagingDirectory } from "../tool.ts";

const HERE = `${ROOT}packaging/self-unpacking`;

/** Writes head.sh, followed by an archive of the running Deno and the bundle. */
export async function writeSelfUnpacking(output: string, v8Flags: string): Promise<void> {
  // As .mjs, they are modules whatever package.json lies above the place of unpacking.
  const files = {
    "deno": Deno.readFileSync(Deno.execPath()),
    "start.mjs": Deno.readFileSync(`${HERE}/start.mjs`),
    "webact.mjs": Deno.readFileSync(`${ROOT}dist/webact.js`),
  };
  const hash = createHash("sha256");
  for (const bytes of Object.values(files)) hash.update(bytes);
  const build = `build-${hash.digest("hex").slice(0, 16)}`;

  using staging = stagingDirectory();
  Deno.mkdirSync(`${staging.path}/${build}`);
  for (const [name, bytes] of Object.entries(files)) {
    const mode = name === "deno" ? 0o700 : 0o600;
    Deno.writeFileSync(`${staging.path}/${build}/${name}`, bytes, { mode });
  }
  const archive = await runTool("tar", ["-czf", "-", "-C", staging.path, build]);

  const template = Deno.readTextFileSync(`${HERE}/head.sh`);
  const head = fillIn(template, {
    BUILD: build,
    FIRST_ARCHIVE_LINE: template.split("\n").length,
    V8_FLAGS: v8Flags,
  });
  // A shell may be reading the old file.
  const partial = `${output}.${Deno.pid}`;
  await Deno.writeFile(partial, new Blob([head, archive]).stream(), { mode: 0o755 });
  Deno.renameSync(partial, output);
}
