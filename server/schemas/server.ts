import { z } from "@hono/zod-openapi";
import { ROLES } from "../settings.ts";
import { count, text } from "./values.ts";

export type ErrorBody = z.infer<typeof ErrorBody>;
export const ErrorBody = z.object({
  error: z.object({
    code: text,
    message: text,
    parameter: text.optional().describe("The parameter at fault, for the code bad-parameter"),
  }),
}).openapi("Error");

export type Session = z.infer<typeof Session>;
export const Session = z.object({
  user: text.nullable(),
  role: z.enum(ROLES),
  alsoGuest: z.literal(true).optional().describe("A viewer who may run the scripts that name them"),
  signedIn: z.boolean().describe("By a session cookie, which signing out would end"),
  oidcLabel: text.optional().describe("Of the button for single sign-on, if there is that"),
  hasWorkers: z.boolean().optional(),
  canSignIn: z.boolean(),
  readOnly: z.boolean().describe("The script directory cannot be written"),
  git: z.boolean(),
  timeZone: text.optional().describe("The server's; for anyone with a role"),
  scriptDir: text.optional().describe("For admins"),
}).openapi("Session");

export type Version = z.infer<typeof Version>;
export const Version = z.object({
  version: text,
  builtAtMillis: count,
  builtAtString: text,
  gitCommit: text,
  gitVersion: text,
});
