export type { NotifyEvent as News } from "./events.ts";
