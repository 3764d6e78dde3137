import { useLayoutEffect, useRef } from "preact/hooks";
import { html, type View } from "../lib/html.ts";

interface Props {
  title: string;
  wide?: boolean;
  /** Buttons besides Cancel, which comes first and so has the focus. */
  actions: View;
  onClose(): void;
  children: View;
}

/** Modal for as long as it is rendered. */
export function Dialog({ title, wide, actions, onClose, children }: Props): View {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    // Closing, unlike removing, gives the focus back.
    return () => dialog?.close();
  }, []);
  const width = wide ? "wide" : "";
  return html`
    <dialog ref=${element} class=${width} aria-labelledby="dialog-title" onCancel=${onClose}>
      <h2 id="dialog-title">${title}</h2>
      ${children}
      <div class="actions end"><button onClick=${onClose}>Cancel</button>${actions}</div>
    </dialog>
  `;
}
