import { Failure } from "../base/errors.ts";
import type { RunSecrets } from "../execution/secrets.ts";
import type { Header } from "../header/fields.ts";
import { noSuchSecret } from "../scripts/diagnose.ts";
import type { Script } from "../scripts/script.ts";
import type { Job } from "./job.ts";

/** The config's `secrets`. */
export type SecretValues = ReadonlyMap<string, string>;

export function needsMasking({ input }: Job, { header }: Script): boolean {
  return header.secrets.length + input.masked.length > 0;
}

export function missingSecretIn(
  wanted: Header["secrets"],
  values: SecretValues,
): string | undefined {
  const missing = wanted.find(({ entry }) => !values.has(entry));
  return missing && `Secret: ${noSuchSecret(missing.variable)}`;
}

/** For a job that has started, as the config is now. Throws a Failure if that lacks one. */
export function secretsOf({ pending, input }: Job, values: SecretValues): RunSecrets | undefined {
  const { secrets = [] } = pending;
  if (secrets.length + input.masked.length === 0) return undefined;
  const missing = missingSecretIn(secrets, values);
  if (missing) throw new Failure("conflict", missing);
  const variables = secrets.map(({ variable, entry }) => [variable, values.get(entry)]);
  return { variables: Object.fromEntries(variables), masked: input.masked };
}
