import { quote } from "../../engine/base/text.ts";
import { conflictsIn } from "./conflicts.ts";
import { type ConfigFile, ConfigSyntaxError, readConfigFile } from "./file.ts";
import { withKnownKeys } from "./keys.ts";
import { Config } from "./schema.ts";
import { formatPath, isTree, type Path, setAt, type Tree, valueAt } from "./tree.ts";
import { type Override, overridesFromVariables } from "./variables.ts";

export interface Finding {
  /** `file:line`, a variable or a flag. */
  where: string;
  message: string;
  severity: "error" | "warning";
}

export function isError({ severity }: Finding): boolean {
  return severity === "error";
}

/**
 * Flags over variables over the file. `config` is undefined if it could not be read at all.
 * With `only`, all other keys have their defaults, and nothing is compared with the disk.
 */
export async function inspectConfig(
  path: string | undefined,
  flags: Override[] = [],
  only?: (keyof Config)[],
): Promise<{ config?: Config; isHocon?: boolean; findings: Finding[] }> {
  let file: ConfigFile | undefined;
  try {
    file = path === undefined ? undefined : await readConfigFile(path);
  } catch (error) {
    if (!(error instanceof ConfigSyntaxError)) throw error;
    const where = error.line > 0 ? `${path}:${error.line}` : `${path}`;
    return { findings: [{ where, message: error.message, severity: "error" }] };
  }

  const findings = (file?.warnings ?? []).map(({ line, message }): Finding => ({
    where: `${path}:${line}`,
    message,
    severity: "warning",
  }));
  const overrides = [...overridesFromVariables(), ...flags];
  const report = (keys: Path, message: string, severity: Finding["severity"] = "error"): void => {
    const override = overrides.findLast(({ path }) =>
      path.every((key, index) => key === keys[index])
    );
    const where = override?.source ?? (file ? `${path}:${file.lineOf(keys)}` : "config");
    findings.push({ where, message, severity });
  };
  const knownKeysOf = (tree: Tree): Tree =>
    withKnownKeys(tree, Config, ({ path: keys, nearest }) => {
      const hint = nearest ? `; did you mean ${nearest}?` : "";
      // A token's misspelt `scripts` would open every script to it.
      const widensAccess = keys[0] === "auth" && typeof keys[2] === "number" &&
        nearest === "scripts";
      report(keys, `unknown key ${formatPath(keys)}${hint}`, widensAccess ? "error" : "warning");
    }) as Tree;

  const given = knownKeysOf(file?.tree ?? {});
  for (const { path, value } of overrides) setAt(given, path, value);
  const tree = knownKeysOf(given);
  const writtenAuth = file?.tree.auth;
  if (
    isTree(writtenAuth) &&
    Object.keys(writtenAuth).length + Object.keys(tree.auth ?? {}).length === 0
  ) {
    delete tree.auth;
  }

  const { data: config, error } = Config.safeParse(
    only ? Object.fromEntries(only.map((key) => [key, tree[key]])) : tree,
  );
  for (const issue of error?.issues ?? []) {
    const keys = issue.path as Path;
    const value = valueAt(tree, keys);
    const shown = issue.code === "custom" && !issue.params?.isSecret && typeof value !== "object";
    const fault = value === undefined
      ? "is missing"
      : issue.message + (shown ? `, not ${quote(String(value))}` : "");
    report(keys, `${formatPath(keys)} ${fault}`);
  }
  for (const { keys, message, severity } of config && !only ? conflictsIn(config) : []) {
    report(keys, message, severity);
  }
  return { config, isHocon: file?.isHocon, findings };
}

/** Throws the first error, as one line. */
export async function loadConfig(
  path: string | undefined,
  flags: Override[] = [],
  only?: (keyof Config)[],
): Promise<{ config: Config; warnings: Finding[] }> {
  const { config, findings } = await inspectConfig(path, flags, only);
  const error = findings.find(isError);
  if (error || !config) throw new Error(`${error?.where}: ${error?.message}`);
  return { config, warnings: findings };
}
