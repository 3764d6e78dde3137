import { despiteLock } from "../engine/database.ts";
import type { Runner } from "../engine/runs/runner.ts";
import type { Header } from "../engine/scripts/header-fields.ts";
import { maySee } from "./access/caller.ts";
import type { RequestContext } from "./context.ts";
import { bodyStore, isMultipart, valuesOf } from "./input/arguments.ts";
import { requestFile } from "./input/request-file.ts";
import { nameOf } from "./route.ts";
import type { Services } from "./services.ts";

type Submit = (
  c: RequestContext,
  awaited: boolean,
) => Promise<ReturnType<Runner["submit"]> & { header: Header }>;

/** Gives the function that makes a run of a request. */
export function submitter(
  { engine: { runner }, guard, authenticator, settings }: Services,
): Submit {
  const storeBody = bodyStore(settings.limits);
  return async (c, awaited) => {
    const script = nameOf(c);
    // Spares a caller the upload. A sender learns nothing of the script before its proof holds.
    if (!c.var.webhook) runner.admit(script);
    const input = runner.newInput();
    try {
      const parts = await storeBody(c, input);
      guard.confirmRun(c);
      const { header } = runner.admit(script);
      const values = await valuesOf(c, parts, header.params);
      const request = input.writeFile("request", requestFile(c, parts, authenticator));
      input.args = [request, ...parts].map(({ path }) => path);
      input.variables.WEBACT_REQUEST_FILE = request.path;
      if (parts[0] && !isMultipart(c)) input.variables.WEBACT_BODY_FILE = parts[0].path;
      const { run, done } = await despiteLock(() =>
        runner.submit({
          script,
          trigger: "http",
          user: c.var.caller.name,
          awaited,
          discreet: !maySee(c.var.caller, script, header),
          input,
          ...values,
        })
      );
      return { run, done, header };
    } catch (error) {
      await input.remove();
      throw error;
    }
  };
}
