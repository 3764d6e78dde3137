export * from "./schemas/editing.ts";
export * from "./schemas/runs.ts";
export * from "./schemas/scripts.ts";
export * from "./schemas/server.ts";
export { Problem } from "./schemas/values.ts";
export * from "./schemas/workers.ts";
