import { useState } from "preact/hooks";
import type { Param } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { FieldRow } from "./control.ts";
import { type Entries, fieldsFor, withEntries } from "./entries.ts";
import { faultOf } from "./faults.ts";
import type { Field } from "./field.ts";
import { declaredList } from "./lists.ts";

const STAND_IN = { value: "…", label: "What the listing script prints" };

/** The fields of a script that is being written, to try out. It runs and fetches nothing. */
export function FormPreview({ params }: { params: Param[] }): View {
  const [entries, setEntries] = useState<Entries>(new Map());
  const rows = withEntries(fieldsFor(params), entries).map((field) => {
    const { key, param } = field;
    const fallback = param.default?.split("\n").map((value) => ({ value, label: value })) ?? [];
    const list = param.listed ? { choices: [...fallback, STAND_IN] } : declaredList(param);
    const error = entries.has(key) ? faultOf(field, list) : undefined;
    const onChange = (change: Partial<Field>): void =>
      setEntries(new Map(entries).set(key, { ...field, ...change }));
    return html`<${FieldRow} ...${{ key, field, list, error, onChange }} />`;
  });
  return html`<div class="stack">${rows}</div>`;
}
