import type { Run } from "../../server/schemas.ts";
import { counted, size } from "../lib/format.ts";
import { html, type View } from "../lib/html.ts";
import { labelOf } from "../lib/scripts.ts";

/** Terms and values, of which each is cut to `most` characters. */
export function givenTo(
  { script, params, omittedParams, uploads, extraArguments, onlyOn }: Run,
  most = Infinity,
): View[][] {
  const muted = (text: string): View => html`<span class="muted">${text}</span>`;
  const code = (value: string): View =>
    html`<code>${value.length > most ? `${value.slice(0, most)}…` : value}</code>`;
  const file = (
    upload: Run["uploads"][number],
  ): View => [upload.filename, muted(` ${size(upload.size)}`)];
  const label = (name: string): string => labelOf(script, name);
  const unnamed = omittedParams.filter((name) => !uploads.some((upload) => upload.name === name));
  const extras = muted(`${counted(extraArguments, "argument")}, not kept`);
  return [
    ...onlyOn ? [["Only on", onlyOn.join(", ")]] : [],
    ...Object.entries(params).map(([name, value]) => [label(name), code(value)]),
    ...uploads.map((upload) => [label(upload.name) || "Upload", file(upload)]),
    ...unnamed.map((name) => [label(name), muted("Given, not kept")]),
    ...extraArguments > 0 ? [["Besides", extras]] : [],
  ];
}
