import { recall, remember } from "./memory.ts";

const PATIENCE_MILLISECONDS = 3000;

let entry = "";
let restoring: ReturnType<typeof setInterval> | undefined;

function stopRestoring(): void {
  clearInterval(restoring);
  restoring = undefined;
}

/** Goes to where this entry of the browser's history was left, once its content has arrived. */
export function restoreScroll(): void {
  stopRestoring();
  entry = history.state ?? `scroll-${Math.random()}`;
  history.replaceState(entry, "");
  const top = Number(recall(entry, "tab"));
  const began = Date.now();
  scrollTo(0, top);
  restoring = setInterval(() => {
    if (top > 0) scrollTo(0, top);
    if (scrollY >= top - 1 || Date.now() - began > PATIENCE_MILLISECONDS) stopRestoring();
  }, 50);
}

// The browser's own would act before the content is there.
history.scrollRestoration = "manual";
addEventListener("scroll", () => {
  if (restoring !== undefined || history.state !== entry) return;
  remember(entry, String(Math.round(scrollY)), "tab");
});
for (const type of ["wheel", "touchstart", "keydown", "pointerdown"]) {
  addEventListener(type, stopRestoring, { passive: true });
}
