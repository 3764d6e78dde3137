import { scripts } from "../lib/scripts.ts";

export function followersOf(name: string): string[] {
  return [...scripts.value?.values() ?? []].flatMap(({ script }) =>
    name !== "*" && [...script.after, ...script.afterFailure].includes(name) ? script.name : []
  );
}
