import { z } from "@hono/zod-openapi";
import { RUN_STATES } from "../../engine/run.ts";

export const text = z.string();
export const count = z.number();
export const instant = text.openapi({ format: "date-time" });
export const state = z.enum(RUN_STATES);

export type Problem = z.infer<typeof Problem>;
export const Problem = z.object({
  line: count,
  message: text,
  warning: z.literal(true).optional().describe("The line works, but probably not as it was meant"),
}).openapi("Problem");
