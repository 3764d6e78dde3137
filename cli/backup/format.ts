import { z } from "zod";

/** The first entry. Then come `scripts/` and `data/`, each directory before what it holds. */
export const MANIFEST = "webact-backup.json";
export const FORMAT = 1;

export const PRIVATE = "data/.webact";
export const OUTPUT = `${PRIVATE}/output`;
export const DATABASE = `${PRIVATE}/webact.db`;
/** By which a server tells that its database is an earlier copy. */
export const PROGRESS_FILE = `${PRIVATE}/witness`;
/** The last entry. */
export const LAST_RUN_ID = `${PRIVATE}/last-run-id`;

export type Manifest = z.infer<typeof Manifest>;
export const Manifest = z.object({
  format: z.int(),
  version: z.string(),
  createdAt: z.iso.datetime(),
  /** Whom the server ran as. */
  user: z.object({ uid: z.int().min(0), gid: z.int().min(0), name: z.string().optional() }),
});

/** Of an entry of the output directory. */
export function runIdOf(name: string): number | undefined {
  return /^\d+\./.test(name) ? parseInt(name) : undefined;
}
