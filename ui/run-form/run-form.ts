import { useEffect, useRef, useState } from "preact/hooks";
import type { Param, Script } from "../../server/schemas.ts";
import { inPlainWords } from "../guest/words.ts";
import { ApiError, messageOf } from "../lib/api.ts";
import { someOf } from "../lib/format.ts";
import { html, valueOf, type View } from "../lib/html.ts";
import { arrivals, links, navigate, route } from "../lib/router.ts";
import { isGuest, session } from "../lib/session.ts";
import { Store, useStore } from "../lib/store.ts";
import { CommandLine } from "../parts/command-line.ts";
import { Icon } from "../parts/icon.ts";
import { Notice } from "../parts/notice.ts";
import { announce } from "../parts/toast.ts";
import { mayStart } from "./confirmation.ts";
import { controlId, FieldRow } from "./control.ts";
import { curlLine } from "./curl.ts";
import { type Entries, extraField, fieldsFor, withEntries } from "./entries.ts";
import { faultOf, mismatchOf, unlisted } from "./faults.ts";
import { chosenIn, type Field } from "./field.ts";
import { linkTo, valuesInLink } from "./link.ts";
import { useLists } from "./lists.ts";
import { startRun } from "./submit.ts";
import { summaryOf } from "./summary.ts";

const EXTRA_FORMATS: Param["format"][] = ["Line", "Text", "Password", "File", "Files"];

/** Outside the form, so that it outlasts a visit to the script's editor, but to no other page. */
const draft = new Store<{ script: string; entries: Entries } | undefined>(undefined);
arrivals.listen(() => {
  const { page, argument, query } = route.value;
  const stays = ["show", "edit"].includes(page) && argument === draft.value?.script;
  if (!stays || (page === "show" && String(query))) draft.set(undefined);
});

/** `values` are an earlier run's, to start from. Those in the page's address go before them. */
export function RunForm(
  { script, values, onlyOn }: {
    script: Script;
    values?: Record<string, string>;
    onlyOn?: string[];
  },
): View {
  const { name, params } = script;
  const [openedAt] = useState(Date.now);
  const [errors, setErrors] = useState(new Map<string, string>());
  const [failure, setFailure] = useState("");
  const [uncopied, setUncopied] = useState(false);
  const [upload, setUpload] = useState<{ fraction: number; stopper: AbortController }>();
  const isSubmitting = useRef(false);
  const { query } = useStore(route);
  useEffect(() => setErrors(new Map()), [String(query)]);
  const linked = valuesInLink(query, params);
  const kept = useStore(draft);
  const entries: Entries = kept?.script === name ? kept.entries : new Map();
  const fields = withEntries(fieldsFor(params, { ...values, ...linked.values }, openedAt), entries);
  const lists = useLists(
    script,
    (param) => fields.filter((field) => field.param === param).flatMap(chosenIn)[0],
  );
  /** What a check that had to wait compares with. */
  const state = JSON.stringify([
    name,
    params,
    fields.map(({ text, files }) => [text, files.length]),
  ]);
  const latest = useRef(state);
  latest.current = state;
  useEffect(() => () => void (latest.current = ""), []);

  /** Without `field`, the entry is removed. */
  function enter(key: string, field?: Field): void {
    const changed = new Map(draft.value?.script === name ? draft.value.entries : []);
    if (field) changed.set(key, field);
    else changed.delete(key);
    draft.set({ script: name, entries: changed });
    setErrors(new Map([...errors].filter(([other]) => other !== key)));
  }

  function showErrors(found: [Field, string][]): void {
    setErrors(new Map(found.map(([{ key }, error]) => [key, error])));
    if (found[0]) document.getElementById(controlId(found[0][0]))?.focus();
  }

  async function check(field: Field): Promise<[Field, string][]> {
    const { param } = field;
    // These controls report what they cannot read as empty.
    const control = document.getElementById(controlId(field)) as HTMLInputElement | null;
    if (control?.validity?.badInput) {
      return [[
        field,
        param.format === "Number" ? "Enter a number." : "This is not complete, or no date.",
      ]];
    }
    const list = lists.of(param);
    const [stranger] = list && param.listed ? unlisted(field, list) : [];
    const fault = faultOf(field, stranger ? await lists.load(param, stranger) : list);
    return fault ? [[field, fault]] : [];
  }

  async function submit(event: Event): Promise<void> {
    event.preventDefault();
    if (isSubmitting.current || upload) return;
    isSubmitting.current = true;
    setFailure("");
    const faults = (await Promise.all(fields.map(check))).flat();
    const isCurrent = latest.current === state;
    if (isCurrent) showErrors(faults);
    const summary = summaryOf(fields, lists);
    if (onlyOn) summary.unshift(["Only on", someOf(onlyOn)]);
    if (isCurrent && faults.length === 0 && await mayStart(script, summary, fields)) await start();
    isSubmitting.current = false;
  }

  async function start(): Promise<void> {
    const stopper = new AbortController();
    const onProgress = (fraction: number): void => setUpload({ fraction, stopper });
    onProgress(0);
    try {
      const options = { onlyOn, onProgress, signal: stopper.signal };
      navigate(links.run(await startRun(name, fields, options)));
    } catch (error) {
      const field = error instanceof ApiError &&
        fields.find(({ param }) => param.name === error.parameter);
      const message = messageOf(error);
      if (!field) setFailure(isGuest() ? inPlainWords(error) : message);
      else if (message.endsWith("its pattern")) showErrors([[field, mismatchOf(field.param)]]);
      else showErrors([[field, message]]);
      setUpload(undefined);
    }
  }

  function addArgument(event: Event): void {
    const format = EXTRA_FORMATS.find((format) => format === valueOf(event));
    const field = format && extraField(format);
    if (field) enter(field.key, field);
  }

  async function copyLink(): Promise<void> {
    try {
      await navigator.clipboard.writeText(link);
      announce("Copied a link that fills this form in, but for passwords and files.");
    } catch {
      // Pages served over plain HTTP have no clipboard.
      setUncopied(true);
    }
  }

  function row(field: Field): View {
    const { key, param } = field;
    const onChange = (change: Partial<Field>): void => enter(key, { ...field, ...change });
    const onRemove = (): void => enter(key);
    const onReload = (): unknown => lists.load(param);
    const props = { key, field, list: lists.of(param), error: errors.get(key) };
    return html`<${FieldRow} ...${{ ...props, onChange, onRemove, onReload }} />`;
  }

  const link = linkTo(name, fields, openedAt);
  const ignored = `The link's ${
    linked.ignored.join(", ")
  } was left out: no field here takes it from a link.`;
  const command = curlLine(script, fields, session.value, onlyOn);
  const more = html`
    <details class="more">
      <summary>Extra arguments and curl</summary>
      <div class="stack">
        <select aria-label="Add an argument" value="" onChange=${addArgument}>
          <option value="">Add an argument…</option>
          ${EXTRA_FORMATS.map((format) => html`<option value=${format}>${format}</option>`)}
        </select>
        <${CommandLine} label="the curl command" text=${command} />
      </div>
    </details>
  `;
  const action = script.approve ? "Ask for approval" : "Run";
  const approvers = script.approve && `It runs once ${script.approve.join(" or ")} has said yes.`;
  const blocked = !script.enabled || Boolean(upload);
  return html`
    <form class="stack" novalidate onSubmit=${submit}>
      ${linked.ignored.length > 0 && html`<${Notice} tone="warn" children=${ignored} />`}
      ${fields.map(row)}
      ${failure && html`<${Notice}>${failure}<//>`}
      ${upload && fields.some(({ files }) => files.length > 0) && html`
        <div class="actions">
          <progress class="grow" aria-label="Upload" value=${upload.fraction}></progress>
          <span class="muted small">${Math.floor(upload.fraction * 100)}%</span>
          <button type="button" onClick=${() => upload.stopper.abort()}>Stop upload</button>
        </div>
      `}
      <div class="actions">
        <button class="primary" disabled=${blocked}><${Icon} name="play" />${action}</button>
        ${params.length > 0 && !isGuest() && !onlyOn &&
          html`<button type="button" onClick=${copyLink}>Copy link</button>`}
      </div>
      ${approvers && html`<p class="muted small">${approvers}</p>`}
      ${uncopied && html`<${CommandLine} label="the link" text=${link} />`}
      ${!isGuest() && more}
    </form>
  `;
}
