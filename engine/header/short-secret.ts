const SHORTEST_HARMLESS = 6;

/** Whether it is likely to turn up in other text. */
export function garblesOutput(value: string): boolean {
  return [...value].length < SHORTEST_HARMLESS;
}

export const GARBLES = "is under six characters, so other text may become *** too";
