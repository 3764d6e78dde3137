import type { Run } from "../../server/schemas.ts";

export const TRIGGERS: Record<Run["trigger"], string> = {
  "http": "Request",
  "mcp": "Assistant",
  "schedule": "Schedule",
  "catch-up": "Catch-up",
  "retry": "Retry",
  "after": "Chain",
  "choices": "Choices",
  "preview": "Preview",
};
