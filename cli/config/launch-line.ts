import type { Override } from "./variables.ts";

export interface LaunchLine {
  /** What is left for our own flags. */
  args: string[];
  configFile?: string;
  overrides: Override[];
}

const LAUNCHER_OPTION = /^-(java-home|jvm-debug|mem)$/;
const JVM_OPTION = /^-(J|X|no-version-check$|server$|verbose$)/;

/** Takes out what the original's launcher hands to Java, and keeps the properties that matter. */
export function readLaunchLine(words: readonly string[]): LaunchLine {
  const line: LaunchLine = { args: [], overrides: [] };
  for (let index = 0; index < words.length; index++) {
    const word = words[index] ?? "";
    const [, name, value = ""] = /^(?:-J)?-D([^=]*)=?(.*)$/s.exec(word) ?? [];
    const path = name && pathOf(name);
    if (name === "config.file") line.configFile = value;
    else if (name === "java.io.tmpdir") Deno.env.set("TMPDIR", value);
    else if (path) line.overrides.push({ path, value, source: `-D${name}` });
    else if (LAUNCHER_OPTION.test(word)) index++;
    else if (name === undefined && !JVM_OPTION.test(word)) line.args.push(word);
  }
  return line;
}

function pathOf(property: string): string[] | undefined {
  if (property === "user.timezone") return ["time-zone"];
  return property.startsWith("webact.") ? property.split(".").slice(1) : undefined;
}
