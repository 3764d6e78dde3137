import { ROOT } from "./tool.ts";

/** The output of `deno bundle` for one entry point. */
export async function bundle(entry: string, options: string[]): Promise<string> {
  const { success, stdout } = await new Deno.Command(Deno.execPath(), {
    args: ["bundle", "--quiet", ...options, entry],
    cwd: ROOT,
    stderr: "inherit",
  }).output();
  if (!success) throw new Error(`Cannot bundle ${entry}`);
  return new TextDecoder().decode(stdout);
}

/** A server or a test may be reading the old file at this moment. */
export function writeOutput(name: string, text: string): void {
  const path = `${ROOT}dist/${name}`;
  Deno.mkdirSync(`${ROOT}dist`, { recursive: true });
  Deno.writeTextFileSync(`${path}.${Deno.pid}`, text);
  Deno.renameSync(`${path}.${Deno.pid}`, path);
}
