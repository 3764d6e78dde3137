import { z } from "@hono/zod-openapi";
import { Param } from "./scripts.ts";
import { instant, Problem, text } from "./values.ts";

export type Saved = z.infer<typeof Saved>;
export const Saved = z.object({
  problems: z.array(Problem).describe("With what is missing of its Needs"),
  git: z.object({ revision: text.nullable(), error: text.nullable() }).nullable()
    .describe("Null without git. With an error, the change is on disk but not committed"),
}).openapi("Saved");

export type Revisions = z.infer<typeof Revisions>;
const Revision = z.object({ id: text, date: instant, author: text, message: text });
export const Revisions = z.object({ revisions: z.array(Revision) });

export type Deleted = z.infer<typeof Deleted>;
export const Deleted = z.object({ deleted: z.array(Revision.extend({ name: text })) });

export type Checked = z.infer<typeof Checked>;
export const Checked = z.object({
  problems: z.array(Problem),
  next: z.array(instant),
  params: z.array(Param.extend({ variable: text.describe("In which the script gets it") })),
});

export type Suggestion = z.infer<typeof Suggestion>;
const Suggestion = z.object({ value: text, help: text }).openapi("Suggestion");
const ParamOption = Suggestion.extend({ values: z.array(Suggestion) });

export type HeaderKeys = z.infer<typeof HeaderKeys>;
export const HeaderKeys = z.array(z.object({
  name: text,
  help: text,
  values: z.array(Suggestion).describe(
    "Its values or examples, and the names that the caller may see",
  ),
  list: z.boolean().describe("It takes several, with commas between them"),
  formats: z.array(Suggestion.extend({ options: z.array(ParamOption) })).optional().describe(
    "Of Param",
  ),
}));

export type Calendar = z.infer<typeof Calendar>;
export const Calendar = z.object({ normalized: text, next: z.array(instant) });
