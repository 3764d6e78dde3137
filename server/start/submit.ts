import { Failure } from "../../engine/base/errors.ts";
import { despiteLock } from "../../engine/database.ts";
import type { Header } from "../../engine/header/fields.ts";
import type { Repeated } from "../../engine/history/repeats.ts";
import type { Run } from "../../engine/run.ts";
import { needsApproval } from "../../engine/runs/approval/request.ts";
import type { Submission } from "../../engine/runs/submission.ts";
import { listersOf } from "../../engine/scripts/listers.ts";
import type { RequestContext } from "../context.ts";
import { bodyStore, isMultipart } from "../input/arguments.ts";
import { addRequestFile, scriptsRequest } from "../input/request-file.ts";
import { readRequest, valuesOf } from "../input/request-values.ts";
import { nameOf } from "../route.ts";
import type { Services } from "../services.ts";
import { chooserOf } from "./chooser.ts";
import { noteDelivery } from "./deliveries.ts";
import { onceKeysOf } from "./once-key.ts";
import { screen, type Skip } from "./screening.ts";

export interface Accepted extends Repeated {
  /** An earlier request with the same key started it. */
  isRepeat: boolean;
  /** Undefined for a repeat whose run has been pruned. */
  done: Promise<Run | undefined>;
  header: Header;
}

/** The routes that start a run. */
export type Way = "run" | "runsync" | "preview";

/** A sender's signature does not cover the header, and a cached answer is that of all workers. */
function workersNamedIn(c: RequestContext): string[] | undefined {
  const names = c.req.header("x-webact-workers")?.split(",").map((name) => name.trim());
  if (names && (!c.get("runsAsOperator") || c.req.method !== "POST")) {
    throw new Failure(
      "forbidden",
      "X-Webact-Workers is for a POST by someone who may run the script",
    );
  }
  return names;
}

/** Gives the function that makes a run of a request. */
export function submitter(
  { engine: { catalog, runner, deliveries }, guard, authenticator, settings }: Services,
): (c: RequestContext, way: Way) => Promise<Accepted | Skip> {
  const storeBody = bodyStore(settings.limits);
  return async (c, way) => {
    const script = nameOf(c);
    const runnable = (): Header => {
      const { header } = runner.runnable(script);
      if (header.approve && way === "runsync") throw new Failure("conflict", needsApproval(script));
      return header;
    };
    // Spares a caller the upload. A sender learns nothing of the script before its proof holds.
    if (!c.get("webhook")) runnable();
    const input = runner.newInput();
    let isTakenOver = false;
    try {
      const parts = await storeBody(c, input);
      guard.confirmRun(c);
      const header = runnable();
      const request = scriptsRequest(c, parts, authenticator);
      const readable = await readRequest(c, request, header);
      const skip = screen(c, readable, header);
      if (skip) {
        noteDelivery(c, deliveries, skip);
        return skip;
      }

      addRequestFile(input, c, request);
      if (parts[0] && !isMultipart(c)) input.variables.WEBACT_BODY_FILE = parts[0].path;
      const values = valuesOf(c, request, readable, header.params);
      const keys = way === "preview"
        ? []
        : onceKeysOf(c, request, readable, header.params, values.values);
      const submission = {
        script,
        trigger: "http",
        ...chooserOf(c, { name: script, header }, catalog),
        address: c.get("webhook") ? undefined : c.get("peer").address,
        awaited: way !== "run",
        input,
        onceKey: keys[0],
        onlyOn: way === "preview" ? undefined : workersNamedIn(c),
        ...values,
      } satisfies Submission;
      // A repeat is answered even if its value has left the list since.
      if (listersOf(header).length > 0 && !runner.repeated(script, keys)) {
        await runner.checkChoices(submission);
        if (!c.get("webhook")) guard.confirmRun(c);
      }
      // Nothing is awaited between the look for a first run and the start of one.
      const { id, state, done } = await despiteLock(() => {
        const repeated = runner.repeated(script, keys);
        if (repeated) return repeated;
        const job = way === "preview" ? runner.preview(submission) : runner.submit(submission);
        isTakenOver = true;
        return { id: job.run.id, state: null, done: job.done };
      });
      if (way === "preview") return { id, state, done, header, isRepeat: false };
      const repeat = {
        outcome: "repeat",
        reason: "An earlier delivery with this id has started the run",
      } as const;
      noteDelivery(c, deliveries, {
        run: String(id),
        ...isTakenOver ? { outcome: "run" } : repeat,
      });
      return { id, state, done, header, isRepeat: !isTakenOver };
    } finally {
      if (!isTakenOver) await input.remove();
    }
  };
}
