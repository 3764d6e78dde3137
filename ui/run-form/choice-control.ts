import { useState } from "preact/hooks";
import type { Choices } from "../../server/schemas.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { Pending } from "../parts/notice.ts";
import { unlisted } from "./faults.ts";
import { chosenIn, type Field } from "./field.ts";
import type { List } from "./lists.ts";

interface Props {
  field: Field;
  list: List;
  attributes: { id: string };
  onChange(change: Partial<Field>): void;
  onReload?(): void;
}

type Choice = Choices["choices"][number];

const SEARCH_ABOVE = 10;
const MAX_OPTIONS = 500;
/** Each is a stop for the Tab key. */
const MAX_BOXES = 50;

/** One choice or several, with a search where there are many. What is chosen always shows. */
export function ChoiceControl({ field, list, attributes, onChange, onReload }: Props): View {
  const [search, setSearch] = useState("");
  const { param, text } = field;
  const { choices = [], error } = list;
  const isSeveral = param.format === "Choices";
  const chosen = new Set(chosenIn(field));
  const isLong = choices.length > SEARCH_ABOVE;
  const words = isLong ? search.toLowerCase().split(/\s+/).filter(Boolean) : [];
  const found = choices.filter(({ value, label }) =>
    words.every((word) => `${value} ${label}`.toLowerCase().includes(word))
  );
  const most = isSeveral ? MAX_BOXES : MAX_OPTIONS;
  const first = new Set(found.slice(0, most));
  const note = list.choices ? " (not in the list)" : "";
  const shown = [
    ...unlisted(field, list).map((value) => ({ value, label: value + note })),
    ...choices.filter((choice) => first.has(choice) || chosen.has(choice.value)),
  ];

  function pick(value: string): void {
    if (!isSeveral) return onChange({ text: value });
    if (!chosen.delete(value)) chosen.add(value);
    onChange({
      text: shown.map(({ value }) => value).filter((value) => chosen.has(value)).join("\n"),
    });
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (event.key !== "Enter") return;
    // It would run the script with the value from before the search.
    event.preventDefault();
    const [only, other] = found;
    if (!only || other) return;
    if (!chosen.has(only.value)) pick(only.value);
    setSearch("");
  }

  const box = ({ value, label }: Choice): View =>
    html`
      <label key=${value}>
        <input type="checkbox" name=${param.name} value=${value} checked=${chosen.has(value)}
          onChange=${() => pick(value)} />${label}
      </label>
    `;
  const option = ({ value, label }: Choice): View =>
    html`<option key=${value} value=${value}>${label}</option>`;
  const group = { ...attributes, "name": undefined, "aria-required": undefined };
  const control = isSeveral
    ? html`
      <div class=${isLong ? "choices long" : "choices"} role="group" tabindex="-1" ...${group}
        aria-labelledby="${attributes.id}-label">${shown.map(box)}</div>
    `
    : html`
      <select ...${attributes} value=${text} size=${words.length > 0 ? 6 : 0}
        onInput=${(event: Event) => pick(valueOf(event))}>
        ${(!param.hasDefault || text === "") && html`<option key="" value="">Choose…</option>`}
        ${shown.map(option)}
      </select>
    `;
  const count = `${found.length.toLocaleString("en")} of ${
    choices.length.toLocaleString("en")
  } match`;
  const status = [
    words.length > 0 && `${count}.`,
    found.length > most && `The first ${most} are shown; search for the others.`,
    // The boxes that are ticked may be scrolled out of sight.
    isSeveral && isLong && chosen.size > 0 && `Chosen: ${[...chosen].join(", ")}`,
    list.choices?.length === 0 && "There is nothing to choose from.",
  ].filter(Boolean).join(" ");
  return html`
    ${isLong && html`
      <input type="search" aria-label="Search the choices" placeholder="Search the choices"
        aria-describedby="${attributes.id}-label" value=${search} onKeyDown=${onKeyDown}
        onInput=${(event: Event) => setSearch(valueOf(event))} />
    `}
    ${control}
    <p class="muted small" role="status">${status || undefined}</p>
    ${(error || !list.choices) && html`<${Pending} error=${error} retry=${onReload} />`}
  `;
}
