export type DirectoryEvent = Pick<Deno.FsEvent, "kind" | "paths" | "flag">;

const WORKER = `onmessage = async ({ data }) => {
  for await (const { kind, paths, flag } of Deno.watchFs(data, { recursive: false })) {
    postMessage({ kind, paths, flag });
  }
};`;

let watchedBefore = false;

/**
 * Passes on a directory's events until the returned function is called.
 *
 * Deno's watching thread opens each new file, and waits for ever if that is a FIFO. Whoever then
 * starts or closes a watch waits too. So this thread starts one watch and never closes it, and
 * later ones, after the directory has been replaced, are left to a worker.
 */
export function watchDirectory(
  path: string,
  onEvent: (event: DirectoryEvent) => void,
  onError: (error: unknown) => void,
): () => void {
  if (watchedBefore) {
    const worker = new Worker(`data:text/javascript,${encodeURIComponent(WORKER)}`, {
      type: "module",
    });
    worker.onmessage = ({ data }) => onEvent(data);
    worker.onerror = (event) => {
      event.preventDefault();
      onError(event.message);
    };
    worker.postMessage(path);
    return () => worker.terminate();
  }
  watchedBefore = true;
  let wanted = true;
  Promise.try(async () => {
    for await (const event of Deno.watchFs(path, { recursive: false })) if (wanted) onEvent(event);
  }).catch(onError);
  return () => wanted = false;
}
