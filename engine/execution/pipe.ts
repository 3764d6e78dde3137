import { sleep } from "../clock.ts";

/** Most scripts write little, so a pipe gets the large buffer only once it has filled the small one. */
const FIRST_BUFFER_BYTES = 2048;
const BUFFER_BYTES = 64 * 1024;
/** How long after the script's exit to wait for stragglers such as `exec > >(tee log)`. */
const LINGER_MILLISECONDS = 100;
/** No pipe can hold more, so anything beyond was written after the exit. */
const PIPE_CAPACITY = 1024 * 1024;
const MAX_DISCARDING = 32;

/** Pipes that a daemon still holds, oldest first. Closing one would kill it at its next write. */
const discarding = new Set<ReadableStreamBYOBReader>();

/**
 * Hands a pipe's bytes to `consume`, in a buffer that is then reused. Resolves at the pipe's end,
 * or, if a process left behind holds it open, once what was written before `exited` has been read.
 */
export function drainPipe(
  pipe: ReadableStream<Uint8Array>,
  consume: (bytes: Uint8Array) => void,
  exited: Promise<unknown>,
): Promise<void> {
  const reader = pipe.getReader({ mode: "byob" });
  const drained = Promise.withResolvers<void>();
  let capturing = true;
  let bytesRead = 0;
  let lingering: ReturnType<typeof setInterval> | undefined;

  function stopCapturing(): void {
    capturing = false;
    clearInterval(lingering);
    drained.resolve();
  }

  async function readToEnd(): Promise<void> {
    for (let buffer = new ArrayBuffer(FIRST_BUFFER_BYTES);;) {
      const { done, value } = await reader.read(new Uint8Array(buffer));
      if (done) return;
      buffer = value.length === FIRST_BUFFER_BYTES ? new ArrayBuffer(BUFFER_BYTES) : value.buffer;
      bytesRead += value.length;
      if (capturing) consume(value);
      else await sleep(5); // A daemon that never stops writing must not keep a core busy.
    }
  }

  function lingerAfterExit(): void {
    const bytesAtExit = bytesRead;
    let bytesAtLastLook = bytesRead;
    let looks = 0;
    lingering = setInterval(() => {
      // Under load a timer can overtake a read that is ready, so one quiet look proves nothing.
      const quiet = ++looks >= 2 && bytesRead - bytesAtLastLook < BUFFER_BYTES / 16;
      bytesAtLastLook = bytesRead;
      if (!quiet && bytesRead - bytesAtExit <= PIPE_CAPACITY && looks < 10) return;
      stopCapturing();
      discarding.add(reader);
      const [oldest] = discarding;
      if (oldest && discarding.size > MAX_DISCARDING) {
        discarding.delete(oldest);
        oldest.cancel().catch(() => {});
      }
    }, LINGER_MILLISECONDS);
  }

  readToEnd().catch(drained.reject).finally(() => {
    discarding.delete(reader);
    stopCapturing();
  });
  exited.then(() => capturing && lingerAfterExit());
  return drained.promise;
}
