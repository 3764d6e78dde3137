// Writes dist/build.json: the dashboard's files, compressed, and what is known of this build.
import { globSync } from "node:fs";
import { createRequire } from "node:module";
import { gzipSync } from "node:zlib";
import { statOf } from "../engine/base/files.ts";
import { sha256 } from "../engine/base/sha256.ts";
import type { Build } from "../server/build.ts";
import { bundle, writeOutput } from "./bundler.ts";
import { read, ROOT } from "./tool.ts";

const STYLES = [
  "base",
  "controls",
  "layout",
  "content",
  "attention",
  "output",
  "schedule",
  "editor",
  "guest",
];

const styles = (...names: string[]): string =>
  names.map((name) => read(`ui/styles/${name}.css`)).join("");
const FOR_BROWSER = ["--platform=browser", "--minify"];
const forBrowser = (entry: string): Promise<string> => bundle(entry, FOR_BROWSER);

/** app.js, and the chunks that it imports by names that hold their checksums already. */
async function splitApp(): Promise<Record<string, string>> {
  const directory = Deno.makeTempDirSync();
  try {
    await bundle("ui/app.ts", [...FOR_BROWSER, "--code-splitting", `--outdir=${directory}`]);
    const names = [...Deno.readDirSync(directory)].map(({ name }) => name).sort();
    return Object.fromEntries(
      names.map((name) => [name, Deno.readTextFileSync(`${directory}/${name}`)]),
    );
  } finally {
    Deno.removeSync(directory, { recursive: true });
  }
}

async function buildFiles(): Promise<Build["files"]> {
  const [{ "app.js": app = "", ...chunks }, editor, reference] = await Promise.all([
    splitApp(),
    forBrowser("ui/editor/codemirror.ts"),
    forBrowser("ui/reference.ts"),
  ]);
  const swaggerStyles = createRequire(import.meta.url).resolve("swagger-ui-dist/swagger-ui.css");
  const contents = {
    ...chunks,
    "app.js": app,
    "app.css": styles(...STYLES),
    "editor.js": editor,
    "reference.js": reference,
    "reference.css": Deno.readTextFileSync(swaggerStyles).replace(/\/\*# sourceMappingURL.*/, "") +
      // The top bar's styles must not reach the renderer's controls.
      `${styles("base")}#bar{${styles("controls", "layout")}}${styles("reference")}`,
    "icon.svg": read("ui/icon.svg"),
  };
  return Object.fromEntries(
    Object.entries(contents).map(([name, text]) => [name, {
      name: name in chunks ? name : name.replace(".", `.${sha256(text).slice(0, 12)}.`),
      gzipBase64: gzipSync(text, { level: 9 }).toString("base64"),
    }]),
  );
}

function git(...args: string[]): string {
  try {
    return new TextDecoder().decode(
      new Deno.Command("git", { args, cwd: ROOT }).outputSync().stdout,
    ).trim();
  } catch {
    return "";
  }
}

const sources = globSync(["ui/**/*.*", "deno.lock", "packaging/build-ui.ts"], { cwd: ROOT }).sort();
const sourceHash = sha256(sources.map(read).join("\0"));
const previous = statOf(`${ROOT}dist/build.json`) && JSON.parse(read("dist/build.json"));
const build: Build = {
  builtAtMillis: Date.now(),
  // A container is built without the repository.
  gitCommit: Deno.env.get("WEBACT_COMMIT") || git("rev-parse", "HEAD"),
  gitVersion: git("describe", "--tags", "--always", "--dirty"),
  files: previous?.sourceHash === sourceHash ? previous.files : await buildFiles(),
};
writeOutput("build.json", JSON.stringify({ ...build, sourceHash }));
