import { z } from "@hono/zod-openapi";
import { count, instant, text } from "./values.ts";

export type Workers = z.infer<typeof Workers>;
export const Workers = z.object({
  workers: z.array(z.object({
    name: text,
    labels: z.array(text),
    online: z.boolean(),
    running: count,
    slots: count.describe("Its limits.running; 0 while it drains or has a fault"),
    fault: text.nullable().describe("Why it takes no runs, such as a full disk"),
    version: text.nullable(),
    lastSeen: instant.nullable().describe("Null if not since the server's start"),
  })),
  brokerConnected: z.boolean().optional().describe("Absent without nats in the config"),
});
