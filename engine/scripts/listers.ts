import { quote } from "../base/text.ts";
import type { Header } from "../header/fields.ts";

type HeaderOf = (script: string) => Header | undefined;

/** Why the script cannot list another's choices, if that is known beforehand. It goes on from its name. */
export function faultInLister(name: string, headerOf: HeaderOf): string | undefined {
  const header = headerOf(name);
  if (!header) return "does not exist";
  if (needsItself(name, headerOf)) return "is in a circle of choices=";
  return header.enabled ? undefined : "is disabled";
}

/** A listing is given no values. */
export function unmetNeedOf({ params }: Header): string | undefined {
  const param = params.find(({ required, default: fallback }) => required && !fallback);
  return param && `requires ${quote(param.name)}, which has no default`;
}

export function listersOf({ params }: Pick<Header, "params">): string[] {
  return params.flatMap(({ choicesFrom }) => choicesFrom ?? []);
}

function needsItself(name: string, headerOf: HeaderOf): boolean {
  const reached = new Set([name]);
  for (const script of reached) {
    for (const lister of listersOf(headerOf(script) ?? { params: [] })) {
      if (lister === name) return true;
      reached.add(lister);
    }
  }
  return false;
}
