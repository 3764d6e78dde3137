// A guest's pages, which are loaded together and without the others.
export { GuestHome } from "./home.ts";
export { GuestRunPage } from "./run.ts";
export { GuestScriptPage } from "./script.ts";
