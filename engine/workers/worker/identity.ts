import { join } from "node:path";
import { statOf } from "../../base/files.ts";
import type { Stamp } from "../protocol.ts";

/** What tells a restart from a second worker. To be called with the data-dir locked. */
export function identify(privateDir: string): Pick<Stamp, "instance" | "lock"> {
  const path = join(privateDir, "instance");
  if (!statOf(path)?.size) Deno.writeTextFileSync(path, crypto.randomUUID());
  const instance = Deno.readTextFileSync(path);
  try {
    const kernel = Deno.readTextFileSync("/proc/sys/kernel/random/boot_id").trim();
    const { dev, ino } = Deno.statSync(join(privateDir, "lock"));
    return { instance, lock: `${kernel} ${dev} ${ino}` };
  } catch {
    // Only Linux names its boot. Elsewhere the server waits for the earlier process's silence.
    return { instance };
  }
}
