import htm from "htm";
import { type ComponentChild, h } from "preact";

export type View = ComponentChild;

// The package's types describe its CommonJS form, which has the function under `default`.
const template = htm as unknown as typeof htm.default;

export const html: (strings: TemplateStringsArray, ...values: unknown[]) => View = template.bind(h);

/** The text of the control that an event came from. */
export function valueOf(event: Event): string {
  return (event.currentTarget as HTMLInputElement).value;
}
