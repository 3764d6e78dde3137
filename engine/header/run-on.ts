import { unquote } from "../base/quoting.ts";
import type { Header } from "./fields.ts";
import { BadValue } from "./problem.ts";
import { WORKER_LABEL } from "./values.ts";

/** Reads `LABEL`, `all LABEL` or `all LABEL at-once=N`. By itself, `all` is a label like any other. */
export function parseRunOn(value: string): Omit<NonNullable<Header["runOn"]>, "line"> {
  const text = unquote(value).toLowerCase();
  const [, ofAll, option = ""] = /^all\s+([^\s,]+)[\s,]*(.*)$/s.exec(text) ?? [];
  const label = unquote(ofAll ?? text);
  if (!WORKER_LABEL.test(label)) {
    throw new BadValue("give one worker's name or label, or write all LABEL");
  }
  if (ofAll === undefined) return { label };
  if (option === "") return { label, all: true };
  const [, count] = /^at-once\s*=\s*0*([1-9]\d{0,5})$/.exec(option) ?? [];
  if (!count) {
    throw new BadValue("after all LABEL, only at-once= with a number from 1 up may follow");
  }
  return { label, all: true, atOnce: Number(count) };
}
