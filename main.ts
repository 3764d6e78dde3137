import { UsageError } from "./cli/command.ts";
import { HELP } from "./cli/help.ts";
import { announceFailure, isNotifyService } from "./cli/supervisor.ts";
import { causeOf } from "./engine/base/errors.ts";
import { statOf } from "./engine/base/files.ts";
import { oneLine } from "./engine/base/log.ts";
import { fullVersion } from "./server/build.ts";

type LoadCommand = () => Promise<{ run(args: string[]): number | Promise<number> }>;

// Loaded on demand, so that each command starts only what it uses.
const COMMANDS = new Map<string, LoadCommand>([
  ["init", () => import("./cli/commands/init.ts")],
  ["check", () => import("./cli/commands/check.ts")],
  ["import-crontab", () => import("./cli/commands/import-crontab.ts")],
  ["backup", () => import("./cli/commands/backup.ts")],
  ["restore", () => import("./cli/commands/restore.ts")],
  ["calendar", () => import("./cli/commands/calendar.ts")],
  ["hash-password", () => import("./cli/commands/hash-password.ts")],
  ["new-token", () => import("./cli/commands/new-token.ts")],
  ["new-worker", () => import("./cli/commands/new-worker.ts")],
  ["worker", () => import("./cli/commands/worker.ts")],
  ["reload", () => import("./cli/commands/reload.ts")],
  ["test-mail", () => import("./cli/commands/test-mail.ts")],
  ["test-notify", () => import("./cli/commands/test-notify.ts")],
  ["run", () => import("./cli/commands/run.ts")],
  ["status", () => import("./cli/commands/status.ts")],
  ["list", () => import("./cli/commands/list.ts")],
  ["show", () => import("./cli/commands/show.ts")],
  ["runs", () => import("./cli/commands/runs.ts")],
  ["audit", () => import("./cli/commands/audit.ts")],
  ["cancel", () => import("./cli/commands/cancel.ts")],
  ["pause", async () => ({ run: (await import("./cli/commands/pause.ts")).pause })],
  ["resume", async () => ({ run: (await import("./cli/commands/pause.ts")).resume })],
  ["approve", async () => ({ run: (await import("./cli/commands/decide.ts")).approve })],
  ["reject", async () => ({ run: (await import("./cli/commands/decide.ts")).reject })],
  ["mcp", () => import("./cli/commands/mcp.ts")],
  ["logs", () => import("./cli/commands/logs.ts")],
]);

async function main(args: string[]): Promise<number> {
  const [first = "", ...rest] = args;
  const asksForHelp = first === "help" || args.includes("--help") || args.includes("-h");
  if (asksForHelp || first === "--version" || first === "-v") {
    console.log(asksForHelp ? HELP : `webact ${await fullVersion()}`);
    return 0;
  }
  const load = COMMANDS.get(first);
  if (load) return await (await load()).run(rest);
  if (/^[a-z][a-z-]*$/.test(first) && !statOf(first)) {
    throw new UsageError(`'${first}' is neither a command nor a config file`);
  }
  return await (await import("./cli/commands/serve.ts")).run(args);
}

Deno.exit(
  await main(Deno.args).catch((error: unknown) => {
    // Whoever read our output, such as `head`, has had enough.
    if (error instanceof Deno.errors.BrokenPipe) return 141;
    const isUsage = error instanceof UsageError;
    if (isNotifyService && !isUsage) return announceFailure(error);
    const cause = oneLine(causeOf(error));
    console.error(
      `webact: ${cause}${isUsage && !cause.endsWith("?") ? "; see webact --help" : ""}`,
    );
    return isUsage ? 2 : 1;
  }),
);
