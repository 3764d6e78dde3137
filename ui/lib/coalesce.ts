import { sleep } from "./sleep.ts";

/** Calls that come while `work` runs, or rests afterwards, are served by one further run. */
export function coalesce(work: () => Promise<void>, restMilliseconds = 250): () => void {
  let wanted = false;
  let busy = false;
  return async () => {
    wanted = true;
    if (busy) return;
    for (busy = true; wanted; await sleep(restMilliseconds)) {
      wanted = false;
      await work();
    }
    busy = false;
  };
}
