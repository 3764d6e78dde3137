import { dirname, join, resolve } from "node:path";
import exampleConfig from "../../config.example.jsonc" with { type: "text" };
import backup from "../../examples/backup.sh" with { type: "text" };
import checksums from "../../examples/checksums.sh" with { type: "text" };
import countdown from "../../examples/countdown.sh" with { type: "text" };
import diskReport from "../../examples/disk-report.sh" with { type: "text" };
import hello from "../../examples/hello.sh" with { type: "text" };
import { causeOf } from "../../engine/base/errors.ts";
import { statOf } from "../../engine/base/files.ts";
import { Git, GIT_MILLISECONDS } from "../../engine/scripts/git.ts";
import { runGit } from "../../engine/scripts/git-command.ts";
import { parseCommandLine } from "../command.ts";

/** Only those that need nothing but a shell, so that they work wherever Webact does. */
const SCRIPTS = {
  "backup.sh": backup,
  "checksums.sh": checksums,
  "countdown.sh": countdown,
  "disk-report.sh": diskReport,
  "hello.sh": hello,
};

export async function run(args: string[]): Promise<number> {
  const { positionals: [directory = ""] } = parseCommandLine(args, {}, "DIR");
  // Absolute, because relative paths in a config are from wherever the server is started.
  const config = exampleConfig.replace(
    /\/\/ ("(script|data)-dir"): .*/g,
    (_, key, kind) =>
      `${key}: ${JSON.stringify(resolve(directory, kind === "script" ? "scripts" : "data"))},`,
  );
  const configPath = join(directory, "config.jsonc");
  create(configPath, config, 0o600);
  const scriptDir = join(directory, "scripts");
  const written: string[] = [];
  for (const [name, text] of Object.entries(SCRIPTS)) {
    if (create(join(scriptDir, name), text, 0o755)) written.push(name);
  }
  console.log(await makeRepository(scriptDir, written));
  console.log(`\nStart the server with: webact ${configPath}`);
  return 0;
}

/**
 * Of the scripts alone, since the config and the data hold secrets. Files that were there already
 * may too, so only `paths` are committed. Says what it did; a set-up works without git.
 */
async function makeRepository(directory: string, paths: string[]): Promise<string> {
  const environment = Deno.env.toObject();
  const deadline = Date.now() + GIT_MILLISECONDS;
  try {
    const args = ["rev-parse", "--absolute-git-dir"];
    const { success, said } = await runGit({ args, directory, environment, deadline });
    if (success && statOf(join(directory, ".git"))) return `kept  ${join(directory, ".git")}`;
    if (success) {
      return `\nThe scripts lie in the git repository ${said}. To commit each save there, set git.enabled.`;
    }
    const commit = { paths, message: "Add the examples", author: "Webact", withoutHooks: true };
    await new Git(directory, true, () => environment).commit({ ...commit, deadline });
    return `made  a git repository of ${directory}, so each save is a revision`;
  } catch (error) {
    return `\nThe scripts have no revisions yet. ${causeOf(error)}`;
  }
}

/** False if the file was there. */
function create(path: string, text: string, mode: number): boolean {
  try {
    Deno.mkdirSync(dirname(path), { recursive: true });
  } catch (error) {
    throw new Error(`Cannot create ${dirname(path)}: ${causeOf(error)}`);
  }
  try {
    Deno.writeTextFileSync(path, text, { createNew: true, mode });
    console.log(`wrote ${path}`);
    return true;
  } catch (error) {
    if (!(error instanceof Deno.errors.AlreadyExists)) {
      throw new Error(`Cannot write ${path}: ${causeOf(error)}`);
    }
    console.log(`kept  ${path}`);
    return false;
  }
}
