import type { HeaderKey } from "./key.ts";
import { ACCESS_KEYS } from "./keys/access.ts";
import { INPUT_KEYS } from "./keys/input.ts";
import { NOTIFYING_KEYS } from "./keys/notifying.ts";
import { OUTPUT_KEYS } from "./keys/output.ts";
import { RUNNING_KEYS } from "./keys/running.ts";
import { STARTING_KEYS } from "./keys/starting.ts";

/** Of two keys that a misspelling is as near to, the earlier is taken. */
export const HEADER_KEYS: readonly HeaderKey[] = [
  ...STARTING_KEYS,
  ...INPUT_KEYS,
  ...OUTPUT_KEYS,
  ...RUNNING_KEYS,
  ...NOTIFYING_KEYS,
  ...ACCESS_KEYS,
];
