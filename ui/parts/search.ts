import { useEffect, useRef } from "preact/hooks";
import { html, valueOf, type View } from "../lib/html.ts";
import { setQuery } from "../lib/router.ts";
import { Icon } from "./icon.ts";

interface Props {
  label: string;
  placeholder?: string;
  text: string;
  onEnter?(backwards: boolean): void;
  /** What else to take out of the address when the text changes. */
  resets?: string[];
}

/** The page's search box, whose text is `q` in the address. `/` goes to it. */
export function Search({ label, placeholder = "Search", text, onEnter, resets = [] }: Props): View {
  const input = useRef<HTMLInputElement>(null);
  useEffect(() => {
    const focusOnSlash = (event: KeyboardEvent): void => {
      if (event.key !== "/" || (event.target as Element).matches("input, textarea")) return;
      event.preventDefault();
      input.current?.focus();
    };
    addEventListener("keydown", focusOnSlash);
    return () => removeEventListener("keydown", focusOnSlash);
  }, []);
  const onInput = (event: Event): void =>
    setQuery({ ...Object.fromEntries(resets.map((name) => [name, ""])), q: valueOf(event) });
  const onKeyDown = ({ key, shiftKey }: KeyboardEvent): void => {
    if (key === "Enter") onEnter?.(shiftKey);
  };
  return html`
    <div class="search" role="search">
      <${Icon} name="search" />
      <input ref=${input} type="search" aria-label=${label} aria-keyshortcuts="/" maxlength="200" value=${text}
        ...${{ placeholder, onInput, onKeyDown }} />
      ${text === "" && html`<kbd aria-hidden="true">/</kbd>`}
    </div>
  `;
}
