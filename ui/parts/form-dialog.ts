import { useState } from "preact/hooks";
import { messageOf } from "../lib/api.ts";
import { html, type View } from "../lib/html.ts";
import { Dialog } from "./dialog.ts";
import { Notice } from "./notice.ts";

interface Props {
  title: string;
  action: string;
  /** Gets the fields by name. The dialog closes if it resolves, and shows the error if not. */
  onSubmit(fields: Record<string, string>): Promise<unknown>;
  onClose(): void;
  children: View;
}

export function FormDialog({ title, action, onSubmit, onClose, children }: Props): View {
  const [{ busy, error }, setState] = useState<{ busy?: boolean; error?: string }>({});
  function submit(event: Event): void {
    event.preventDefault();
    if (busy) return;
    setState({ busy: true });
    const fields = Object.fromEntries(new FormData(event.currentTarget as HTMLFormElement));
    onSubmit(fields as Record<string, string>).then(
      onClose,
      (error: unknown) => setState({ error: messageOf(error) }),
    );
  }
  const button =
    html`<button class="primary" form="dialog-form" disabled=${busy}>${action}</button>`;
  const notice = error && html`<${Notice}>${error}<//>`;
  const form =
    html`<form id="dialog-form" class="stack" onSubmit=${submit}>${children}${notice}</form>`;
  return html`<${Dialog} ...${{ title, onClose }} actions=${button} children=${form} />`;
}
