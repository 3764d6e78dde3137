import { useLayoutEffect, useRef } from "preact/hooks";
import type { Checked, HeaderKeys } from "../../server/schemas.ts";
import { html, type View } from "../lib/html.ts";
import { STYLE_NONCE } from "../lib/page.ts";
import { route } from "../lib/router.ts";
import { useStore } from "../lib/store.ts";
import { useLive } from "../lib/use-live.ts";
import { Pending } from "../parts/notice.ts";
import type { Editor } from "./codemirror.ts";
import { useEditorLibrary } from "./library.ts";
import type { Vocabulary } from "./suggest.ts";

interface Props {
  text: string;
  readOnly: boolean;
  checked: Checked | undefined;
  onChange(text: string): void;
}

export function CodeArea({ text, readOnly, checked, onChange }: Props): View {
  const { problems, params = [] } = checked ?? {};
  const { library, error } = useEditorLibrary();
  const parent = useRef<HTMLElement>(null);
  const editor = useRef<Editor | undefined>(undefined);
  const vocabulary = useRef<Vocabulary>({ keys: [], params });
  vocabulary.current = { keys: useLive<HeaderKeys>("header-keys").data ?? [], params };

  useLayoutEffect(() => {
    if (!library || !parent.current) return;
    editor.current = library.createEditor({
      parent: parent.current,
      text,
      readOnly,
      nonce: STYLE_NONCE,
      vocabulary: () => vocabulary.current,
      onChange,
    });
    return editor.current.destroy;
  }, [library, readOnly]);
  useLayoutEffect(() => editor.current?.setText(text), [text]);
  useLayoutEffect(() => editor.current?.showProblems(problems ?? []), [problems, library]);
  const line = Number(useStore(route).query.get("line"));
  useLayoutEffect(() => {
    if (Number.isInteger(line) && line > 0) editor.current?.goToLine(line);
  }, [line, library]);

  const pending = !library && html`<${Pending} error=${error} />`;
  return html`<div class="card code-area">${pending}<div ref=${parent}></div></div>`;
}
