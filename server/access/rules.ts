import type { Role } from "../settings.ts";

/**
 * - `open`: anyone; it reveals nothing but the app's name and version.
 * - `session`: anyone, to learn or change who they are.
 * - `run`: an operator, a guest whom the script names, a webhook's sender, or anyone if the script is public.
 * - `form`: one who may both see the script and run it; it may start another on their behalf.
 * - `cancel`: an operator, or a guest whose run it is.
 * - `decide`: one whom the `Approve` line of the run named, whatever their role.
 * - `owner`: an admin who is not limited to some scripts, since it concerns them all.
 * - a role: that role, and the right to see the route's script or run.
 */
export type Rule =
  | "open"
  | "session"
  | "run"
  | "form"
  | "cancel"
  | "decide"
  | "owner"
  | Exclude<Role, "none">;

/** A route that is not listed here is refused. HEAD follows GET. */
export const RULES: ReadonlyMap<string, Rule> = new Map([
  ["GET /", "open"],
  ["GET /app", "open"],
  ["GET /app/", "open"],
  ["GET /app/index.html", "open"],
  ["GET /app/assets/:file", "open"],
  ["GET /app/doc", "open"],
  ["GET /api/doc", "open"],
  ["GET /api/v1/openapi.json", "open"],
  ["GET /api/info/version", "open"],
  ["GET /healthz", "open"],

  ["GET /api/v1/session", "session"],
  ["POST /api/v1/session", "session"],
  ["DELETE /api/v1/session", "session"],
  ["GET /api/v1/session/oidc", "session"],
  ["GET /api/v1/session/oidc/callback", "session"],

  ["GET /api/v1/scripts", "guest"],
  ["GET /api/v1/scripts/:name", "guest"],
  ["GET /api/v1/runs", "guest"],
  ["GET /api/v1/runs/:id", "guest"],
  ["GET /api/v1/runs/:id/stdout", "guest"],
  ["GET /api/v1/runs/:id/stderr", "guest"],
  ["GET /api/v1/runs/:id/log", "guest"],
  ["GET /api/v1/runs/:id/log/window", "guest"],
  ["GET /api/v1/runs/:id/results/:file{.+}", "guest"],
  // For a guest it holds only what waits for their approval.
  ["GET /api/v1/attention", "guest"],

  ["GET /api/v1/scripts/:name/running", "viewer"],
  ["GET /api/v1/scripts/:name/output", "viewer"],
  ["GET /api/v1/scripts/:name/output/stdout", "viewer"],
  ["GET /api/v1/scripts/:name/output/stderr", "viewer"],
  ["GET /api/v1/scripts/:name/deliveries", "viewer"],
  // It names workers.
  ["GET /api/v1/runs/:id/parts", "viewer"],
  ["GET /api/v1/upcoming", "viewer"],
  ["GET /api/v1/pause", "viewer"],
  ["GET /api/v1/workers", "viewer"],
  ["GET /api/v1/events", "viewer"],
  ["GET /api/v1/calendar", "viewer"],
  ["GET /api/v1/header-keys", "viewer"],
  ["GET /metrics", "viewer"],
  // Its tools depend on the role.
  ["POST /mcp", "viewer"],

  ["POST /api/v1/scripts/:name/run", "run"],
  ["GET /api/v1/scripts/:name/runsync", "run"],
  ["POST /api/v1/scripts/:name/runsync", "run"],
  ["POST /api/v1/scripts/:name/preview", "run"],
  ["GET /api/v1/scripts/:name/choices/:param", "form"],
  ["POST /api/v1/runs/:id/cancel", "cancel"],
  ["POST /api/v1/runs/:id/approve", "decide"],
  ["POST /api/v1/runs/:id/reject", "decide"],
  ["POST /api/v1/scripts/:name/pause", "operator"],
  ["DELETE /api/v1/scripts/:name/pause", "operator"],

  ["GET /api/v1/scripts/:name/content", "admin"],
  ["GET /api/v1/scripts/:name/history", "admin"],
  ["GET /api/v1/scripts/:name/followers", "admin"],
  ["PUT /api/v1/scripts/:name", "admin"],
  ["POST /api/v1/scripts/:name", "admin"],
  ["DELETE /api/v1/scripts/:name", "admin"],
  ["POST /api/v1/scripts/:name/rename", "admin"],
  ["GET /api/v1/deleted", "admin"],
  ["POST /api/v1/check", "admin"],

  ["POST /api/v1/pause", "owner"],
  ["DELETE /api/v1/pause", "owner"],
  ["GET /api/v1/audit", "owner"],
  ["GET /api/v1/channels", "owner"],
  ["POST /api/v1/channels/:name/test", "owner"],
]);
