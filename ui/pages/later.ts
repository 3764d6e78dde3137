// The pages that are loaded together when the first of them is opened.
export { ActivityPage } from "./activity.ts";
export { ChannelsPage } from "./channels.ts";
export { DeletedPage } from "./deleted.ts";
export { RunPage } from "./run.ts";
export { SchedulePage } from "./schedule.ts";
export { ScriptPage } from "./script.ts";
export { WorkersPage } from "./workers.ts";
