import { useEffect } from "preact/hooks";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { Store, useStore } from "../lib/store.ts";
import { Icon, IconButton } from "./icon.ts";

const current = new Store<{ content: View; failed: boolean } | undefined>(undefined);

export function announce(content: View): void {
  current.set({ content, failed: false });
}

/** Stays until it is dismissed. */
export function announceError(error: unknown): void {
  current.set({ content: messageOf(error), failed: true });
}

export function Toast(): View {
  const toast = useStore(current);
  const dismiss = (): void => current.set(undefined);
  useEffect(() => {
    if (!toast || toast.failed) return;
    const timer = setTimeout(dismiss, 6000);
    return () => clearTimeout(timer);
  }, [toast]);
  const [tone, icon] = toast?.failed ? ["bad", "warning"] : ["good", "succeeded"];
  return html`
    <div class="toasts" role="status">
      ${toast && html`
        <div class="toast">
          <span class=${tone}><${Icon} name=${icon} /></span>
          <span>${toast.content}</span>
          <${IconButton} icon="close" label="Dismiss" onClick=${dismiss} />
        </div>
      `}
    </div>
  `;
}
