import { causeOf } from "../engine/base/errors.ts";
import type { Log } from "../engine/base/log.ts";
import { answerReloads, type Reload, reloadSocketPath } from "./reload-socket.ts";
import { isNotifyService } from "./supervisor.ts";

/** A second signal cuts the grace short. */
export function stopSignals(): { first: Promise<void>; second: Promise<void> } {
  const [first, second] = [Promise.withResolvers<void>(), Promise.withResolvers<void>()];
  let firstAt: number | undefined;
  const onSignal = (): void => {
    firstAt ??= performance.now();
    first.resolve();
    // One Ctrl-C arrives twice when a wrapper such as `deno task` passes it on.
    if (performance.now() - firstAt > 300) second.resolve();
  };
  Deno.addSignalListener("SIGTERM", onSignal);
  Deno.addSignalListener("SIGINT", onSignal);
  return { first: first.promise, second: second.promise };
}

/**
 * Takes SIGHUP from now on. One that comes before the returned function is given `reload` waits for
 * it. Under systemd, that function also opens the socket for `systemctl reload`.
 */
export function reloadSignals(): (reload: Reload, log: Log) => void {
  const ready = Promise.withResolvers<Reload>();
  let last: ReturnType<Reload> = Promise.resolve(undefined);
  const queueReload: Reload = () => last = last.then(async () => (await ready.promise)());
  Deno.addSignalListener("SIGHUP", queueReload);
  return (reload, log) => {
    ready.resolve(reload);
    const path = reloadSocketPath();
    if (isNotifyService && path) void answerReloads(path, queueReload, log);
  };
}

/**
 * Deno opens its debugger on SIGUSR1, which gives every local user the server's rights, and has
 * no switch for that. So its handler is replaced by a function that does nothing of note.
 * Ignoring the signal instead would be inherited by scripts.
 */
export function disarmDebugger(log: Log): void {
  // Deno installs its handler once for each signal, so that has to happen first.
  Deno.addSignalListener("SIGUSR1", () => {});
  const [library, number] = Deno.build.os === "darwin"
    ? ["libSystem.B.dylib", 30]
    : ["libc.so.6", 10];
  try {
    const { symbols } = Deno.dlopen(library, {
      signal: { parameters: ["i32", "pointer"], result: "pointer" },
      getpid: { type: "pointer" },
    });
    symbols.signal(number, symbols.getpid);
  } catch (error) {
    log.warn("SIGUSR1 would open Deno's debugger on this system", { cause: causeOf(error) });
  }
}

/** One fault must not end a process that others' backups depend on. */
export function outliveErrors(log: Log): void {
  const note = (event: Event, error: unknown): void => {
    event.preventDefault();
    log.error("Unexpected error", { cause: causeOf(error) });
  };
  addEventListener("unhandledrejection", (event) => note(event, event.reason));
  addEventListener("error", (event) => note(event, event.error));
}
