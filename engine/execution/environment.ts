export interface EnvironmentSettings {
  scriptDir: string;
  inheritPath: boolean;
  extraPath: readonly string[];
  env: Readonly<Record<string, string>>;
}

/** Our own credentials, and what describes one run, which a server started by a script inherits. */
const NOT_INHERITED =
  /^WEBACT_(PARAM_|AFTER_|(REQUEST|BODY)_FILE$|AUTH_|SECRETS?(_|$)|SMTP_PASSWORD$|NOTIFY_CHANNELS$|NATS_|WORKER|TOKEN$)/;

export function searchPath(
  { env, inheritPath, extraPath, scriptDir }: EnvironmentSettings,
): string {
  const inherited = env.PATH ?? (inheritPath ? ownPath() : undefined);
  return [inherited, ...extraPath, scriptDir].filter(Boolean).join(":");
}

/** Without the directory that Deno puts first where Node is missing, whose `node` is Deno itself. */
function ownPath(): string | undefined {
  return Deno.env.get("PATH")?.replace(/^[^:]*\/node_compat_bin(:|$)/, "");
}

/** What every script starts with. A variable that holds one of `secrets` is left out. */
export function baseEnvironment(
  settings: EnvironmentSettings,
  secrets: ReadonlySet<string>,
): Record<string, string> {
  const inherited = Object.entries(Deno.env.toObject())
    .filter(([name, value]) => !NOT_INHERITED.test(name) && !secrets.has(value));
  return {
    // Python holds back what it prints to a pipe, and loses it when it is stopped.
    PYTHONUNBUFFERED: "1",
    ...Object.fromEntries(inherited),
    ...settings.env,
    PATH: searchPath(settings),
  };
}
