import { useRef, useState } from "preact/hooks";
import { size } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { Icon, IconButton } from "../parts/icon.ts";
import { ChoiceControl } from "./choice-control.ts";
import { fitsPicker, serverZone } from "./dates.ts";
import { NUMBER } from "./faults.ts";
import { type Field, takesFiles } from "./field.ts";
import type { List } from "./lists.ts";
import { labelOf } from "./summary.ts";

interface Props {
  field: Field;
  /** For a `Choice` or `Choices`. */
  list?: List;
  error?: string;
  onChange(change: Partial<Field>): void;
  onRemove?(): void;
  onReload?(): void;
}

export function controlId({ key }: Field): string {
  return `field-${encodeURIComponent(key)}`;
}

/** One field's label, control, help and error. */
export function FieldRow({ field, list, error, onChange, onRemove, onReload }: Props): View {
  const { param, declared } = field;
  const id = controlId(field);
  const extra = `the extra ${param.format} argument`;
  const attributes = {
    id,
    "name": param.name,
    "aria-label": declared ? undefined : `Value of ${extra}`,
    "aria-required": param.required || undefined,
    "aria-invalid": error ? true : undefined,
    "aria-describedby": `${id}-notes`,
  };
  const Control = list ? ChoiceControl : takesFiles(param) ? FileControl : ValueControl;
  const control = html`<${Control} ...${{ field, list, error, attributes, onChange, onReload }} />`;
  const rename = (event: Event): void => onChange({ param: { ...param, name: valueOf(event) } });
  const label = html`<label id="${id}-label" for=${id}>${labelOf(field)}</label>`;
  const help = param.help && !error?.endsWith(param.help) && param.help;
  const zone = param.format === "DateTime" && `In the server's time zone, ${serverZone()}.`;
  const isCheckbox = param.format === "Boolean";
  return html`
    <div class="field">
      <div class="field-head">
        ${isCheckbox && control}
        ${declared ? label : html`
          <input aria-label="Name of ${extra}" placeholder="Name (optional)"
            value=${param.name} onInput=${rename} />
          <${IconButton} icon="close" label="Remove this argument" onClick=${onRemove} />
        `}
        ${param.required && !param.hasDefault && html`<span class="muted small">required</span>`}
      </div>
      ${!isCheckbox && control}
      <div id="${id}-notes" class="small">
        ${error && html`<p class="field-error" role="alert"><${Icon} name="warning" />${error}</p>`}
        ${help && html`<p class="muted">${help}</p>`}
        ${zone && html`<p class="muted">${zone}</p>`}
      </div>
    </div>
  `;
}

type ControlProps = Pick<Props, "field" | "error" | "onChange"> & { attributes: object };

/** A picker would show text that it cannot hold as empty, and has no place for an offset. */
function needsPlainText({ param: { format }, text }: Field, error: string | undefined): boolean {
  if (text === "") return false;
  if (format === "Number") return !NUMBER.test(text) || text.startsWith("+");
  return format.startsWith("Date") &&
    (!fitsPicker(format, text) || Boolean(error?.includes("twice")));
}

function ValueControl({ field, error, attributes, onChange }: ControlProps): View {
  const { param, text } = field;
  // The kind of control must not change under someone who is typing in it.
  const typed = useRef<{ text: string; format: string; isPlain: boolean }>(undefined);
  const isOwn = typed.current?.text === text && typed.current.format === param.format && !error;
  const isPlain = isOwn ? Boolean(typed.current?.isPlain) : needsPlainText(field, error);
  const common = {
    ...attributes,
    value: text,
    onInput(event: Event): void {
      typed.current = { text: valueOf(event), format: param.format, isPlain };
      onChange({ text: valueOf(event) });
    },
  };
  switch (isPlain ? "Line" : param.format) {
    case "Boolean":
      return html`
        <input type="checkbox" ...${attributes} checked=${text === "true"}
          onChange=${() => onChange({ text: String(text !== "true") })} />
      `;
    case "Date":
      return html`<input type="date" max="9999-12-31" ...${common} />`;
    case "DateTime":
      return html`<input type="datetime-local" max="9999-12-31T23:59" ...${common} />`;
    case "Text":
      return html`<textarea rows="4" spellcheck=${false} ...${common}></textarea>`;
    case "Number":
      return html`<input type="number" step="any" min=${param.min} max=${param.max} ...${common} />`;
    case "Password": {
      const placeholder = param.hasDefault ? "Leave empty for the default" : undefined;
      return html`<input type="password" autocomplete="new-password" placeholder=${placeholder} ...${common} />`;
    }
    default:
      return html`<input type="text" autocapitalize="off" spellcheck=${false} ...${common} />`;
  }
}

function FileControl({ field: { param, files }, attributes, onChange }: ControlProps): View {
  const [dragging, setDragging] = useState(false);
  const multiple = param.format === "Files";
  const add = (added: FileList | null | undefined): void => {
    if (added?.length) {
      onChange({ files: multiple ? [...files, ...added] : [...added].slice(0, 1) });
    }
  };
  const onDrag = (event: DragEvent): void => {
    event.preventDefault();
    setDragging(event.type === "dragover");
    if (event.type === "drop") add(event.dataTransfer?.files);
  };
  const onPick = ({ currentTarget }: Event): void => {
    const input = currentTarget as HTMLInputElement;
    add(input.files);
    // Or picking a file again after removing it would be no change.
    input.value = "";
  };
  const chosen = files.map((file) => {
    const remove = (): void => onChange({ files: files.filter((other) => other !== file) });
    return html`
      <li>
        <span class="grow">${file.name}</span><span class="muted">${size(file.size)}</span>
        <${IconButton} icon="close" label="Remove ${file.name}" onClick=${remove} />
      </li>
    `;
  });
  const classes = dragging ? "dropzone dragging" : "dropzone";
  return html`
    <div class=${classes} onDragOver=${onDrag} onDragLeave=${onDrag} onDrop=${onDrag}>
      <input type="file" title="" multiple=${multiple} ...${attributes} onChange=${onPick} />
      <span>Drop ${multiple ? "files" : "a file"} here, or <u>browse</u></span>
    </div>
    <ul class="plain files">${chosen}</ul>
  `;
}
