import { quote } from "../base/text.ts";
import type { Header } from "../header/fields.ts";

type HeaderOf = (script: string) => Header | undefined;

/** Why the script cannot list another's choices, if that is known beforehand. It goes on from its name. */
export function faultInLister(name: string, headerOf: HeaderOf): string | undefined {
  const header = headerOf(name);
  if (!header) return "does not exist";
  if (needsItself(name, headerOf)) return "is in a circle of choices=";
  return header.runOn?.all
    ? "runs on all workers, so its lines begin with their names"
    : faultInAsking(header);
}

/** The same for a script that is to be another's `Preview`. */
export function faultInPreview(header: Header | undefined): string | undefined {
  if (!header) return "does not exist";
  // So has the script itself, under any name that a link or a copy gives it.
  if (header.preview) return "has a Preview itself, so it is the script or one that does real work";
  return faultInAsking(header);
}

function faultInAsking({ enabled, approve }: Header): string | undefined {
  if (!enabled) return "is disabled";
  return approve ? "needs approval for each run" : undefined;
}

/** The scripts that it runs to get an answer. */
export function askedBy(header: Header): string[] {
  return [...listersOf(header), ...header.preview ? [header.preview.script] : []];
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
