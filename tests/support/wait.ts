export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

/** Polls until `probe` gives something truthy without throwing, and returns that. */
export async function until(probe, timeout = 30_000) {
  const deadline = Date.now() + timeout;
  for (let cause;; await sleep(20)) {
    try {
      const result = await probe();
      if (result) return result;
    } catch (error) {
      cause = error;
    }
    if (Date.now() > deadline) throw new Error(`Still not true: ${probe}`, { cause });
  }
}
