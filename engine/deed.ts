export type { Actor } from "./action.ts";
