const MILLISECONDS = 700;
const PIXELS = 8;

/**
 * Makes a double click one click. Its second half would repeat the action, or land on whatever the
 * first has put there: another page's button, or a dialog's. `data-repeatable` opts a control out.
 */
export function guardClicks(): void {
  let last: MouseEvent | undefined;
  const swallow = (event: MouseEvent): void => {
    const control = (event.target as Element).closest("button, a");
    // The keyboard's clicks have no count.
    if (event.detail === 0 || !control) return;
    const isEcho = last !== undefined && (event.detail > 1 ||
      (event.timeStamp - last.timeStamp < MILLISECONDS &&
        Math.hypot(event.clientX - last.clientX, event.clientY - last.clientY) < PIXELS));
    if (isEcho) {
      event.preventDefault();
      event.stopImmediatePropagation();
    } else last = control.closest("[data-repeatable]") ? undefined : event;
  };
  addEventListener("click", swallow, { capture: true });
  for (const type of ["input", "keydown"]) {
    addEventListener(type, () => last = undefined, { capture: true });
  }
}
