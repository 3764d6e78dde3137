import { z } from "@hono/zod-openapi";
import { Failure } from "../../engine/base/errors.ts";
import { detectEncoding } from "../../engine/base/text.ts";
import type { CommitResult } from "../../engine/scripts/commits.ts";
import { followersOf } from "../../engine/scripts/rewrites.ts";
import { type Edit, type Removal, versionOf } from "../../engine/scripts/store.ts";
import { maySee } from "../access/caller.ts";
import { actorOf, type App, type RequestContext } from "../context.ts";
import { bodyOf, type Limit, mediaTypeOf, readWhole, wholeBodyOf } from "../input/body.ts";
import { readFields } from "../input/fields.ts";
import { readMultipart } from "../input/multipart.ts";
import { UNTRUSTED_CONTENT } from "../output-response.ts";
import { BYTES, bytes, json, nameOf, route } from "../route.ts";
import { Deleted, Revisions, Saved } from "../schemas.ts";
import type { Services } from "../services.ts";

const MESSAGE: Limit = { bytes: 16 * 1024, name: "the most for a commit message" };
const MessageQuery = z.object({
  message: z.string().max(MESSAGE.bytes).optional().describe("The commit message"),
});
const CONDITIONS =
  "If-Match takes the ETag of content; If-None-Match: * refuses a name that is taken.";
const RESPONSES = {
  200: json("Done", Saved),
  400: "The name or the body is wrong",
  403: "The script directory is read-only",
  412: "The script has changed, or the name is taken",
};

export type Followers = z.infer<typeof Followers>;
const Followers = z.object({
  followers: z.array(z.string()).describe(
    "The scripts that name it in After, AfterFailure, Preview or choices=. A rename rewrites them; a delete does not",
  ),
});

export type Removed = z.infer<typeof Removed>;
const Removed = Saved.extend(Followers.shape).openapi("Removed");

export function addEditingRoutes(app: App, { engine, views, settings, guard }: Services): void {
  const { store, catalog } = engine;
  const scriptLimit: Limit = { bytes: settings.limits.script, name: "limits.script" };

  async function saved(c: RequestContext, git: CommitResult, name = nameOf(c)): Promise<Saved> {
    const script = catalog.get(name);
    return { problems: script ? await views.problemsNow(script) : [], git };
  }

  async function removed(
    c: RequestContext,
    { git, followers }: Removal,
    name?: string,
  ): Promise<Response> {
    return c.json({ ...await saved(c, git, name), followers } satisfies Removed);
  }

  async function save(c: RequestContext, content: Uint8Array, message?: string): Promise<Response> {
    guard.recheck(c, "admin", nameOf(c));
    const { version, git } = await store.save(nameOf(c), content, editOf(c, message));
    return c.json(await saved(c, git), 200, { ETag: `"${version}"` });
  }

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/content",
    tag: "Editing",
    summary: "Get a script's file, with an ETag",
    query: z.object({ revision: z.string().optional().describe("A commit id from history") }),
    responses: { 200: bytes("The file"), 404: "No such script or revision" },
  }, async (c, { revision }) => {
    const content = await store.read(nameOf(c), revision);
    return c.body(content, 200, {
      ...UNTRUSTED_CONTENT,
      "Content-Type": `text/plain; charset=${detectEncoding(content)}`,
      "ETag": `"${versionOf(content)}"`,
    });
  });

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/history",
    tag: "Editing",
    summary: "List a script's git revisions, newest first",
    responses: {
      200: json("The last 200; none without git", Revisions),
      404: "No such script",
      409: "git refuses",
    },
  }, async (c) => c.json({ revisions: await store.history(nameOf(c)) } satisfies Revisions));

  route(app, {
    method: "get",
    path: "/api/v1/scripts/{name}/followers",
    tag: "Editing",
    summary: "List the scripts that a rename or delete would concern",
    responses: { 200: json("Those that the caller may see", Followers), 404: "No such script" },
  }, (c) => {
    const followers = followersOf(catalog.require(nameOf(c)).name, catalog)
      .map(({ name }) => name).filter((name) => maySee(c.get("caller"), name, undefined));
    return c.json({ followers } satisfies Followers);
  });

  route(app, {
    method: "put",
    path: "/api/v1/scripts/{name}",
    tag: "Editing",
    summary: "Store the body as the script",
    description: CONDITIONS,
    query: MessageQuery,
    body: { "text/plain": { schema: z.string() } },
    responses: { ...RESPONSES, 413: "Larger than limits.script" },
  }, async (c, { message }) => {
    return await save(c, await wholeBodyOf(c, scriptLimit), message);
  });

  route(app, {
    method: "post",
    path: "/api/v1/scripts/{name}",
    tag: "Editing",
    summary: "Store the multipart part script as the script",
    description: `${CONDITIONS} The part commitMsg or message is the commit message.`,
    query: MessageQuery,
    body: {
      "multipart/form-data": {
        schema: z.object({ script: BYTES, message: z.string().optional() }),
      },
    },
    responses: { ...RESPONSES, 413: "Larger than limits.script" },
  }, async (c, query) => {
    let script: Uint8Array | undefined;
    let { message } = query;
    if (mediaTypeOf(c) === "multipart/form-data") {
      const body = bodyOf(c, { ...scriptLimit, bytes: scriptLimit.bytes + 2 * MESSAGE.bytes });
      await readMultipart(
        body,
        c.req.header("content-type") ?? "",
        settings.limits.parts,
        async (part) => {
          const isMessage = part.name === "commitMsg" || part.name === "message";
          const content = await readWhole(part.content, isMessage ? MESSAGE : scriptLimit);
          if (isMessage) message ||= content.toString();
          if (part.name === "script") script ??= content;
        },
      );
    }
    if (!script) {
      throw new Failure("bad-request", "Send multipart/form-data with a part named script");
    }
    return save(c, script, message);
  });

  route(app, {
    method: "delete",
    path: "/api/v1/scripts/{name}",
    tag: "Editing",
    summary: "Delete a script, if it is there",
    description: "Its runs stay in the history. If-Match takes the ETag of content.",
    query: MessageQuery,
    responses: { ...RESPONSES, 200: json("Done", Removed) },
  }, async (c, { message }) => removed(c, await store.delete(nameOf(c), editOf(c, message))));

  route(app, {
    method: "post",
    path: "/api/v1/scripts/{name}/rename",
    tag: "Editing",
    summary: "Rename a script, with its history, state directory, schedule and pause",
    description:
      "The After, AfterFailure, Preview and choices= that name it are rewritten, all or nothing.",
    body: {
      "application/json": {
        schema: z.object({ name: z.string(), message: z.string().optional() }),
      },
    },
    responses: {
      ...RESPONSES,
      200: json("Done", Removed),
      404: "No such script",
      409: "The name is taken, runs are unfinished, or a follower cannot be rewritten",
    },
  }, async (c) => {
    const { name = "", message } = await readFields(c, ["name", "message"]);
    if (c.get("caller").scripts?.includes(name) === false && name !== "") {
      throw new Failure("forbidden", "The token is limited to scripts of other names");
    }
    return removed(c, await store.rename(nameOf(c), name, editOf(c, message)), name);
  });

  route(app, {
    method: "get",
    path: "/api/v1/deleted",
    tag: "Editing",
    summary: "List the deleted scripts that git still has",
    description: "To restore one, store its content at that revision.",
    responses: { 200: json("Newest first; id is the last revision that had it", Deleted) },
  }, async (c) => {
    const deleted = (await store.deleted()).filter(({ name }) =>
      maySee(c.get("caller"), name, undefined)
    );
    return c.json({ deleted } satisfies Deleted);
  });
}

function editOf(c: RequestContext, message: string | undefined): Edit {
  const [ifMatch, ifNoneMatch] = [c.req.header("if-match"), c.req.header("if-none-match")];
  // A proxy that compresses marks our tag as weak, so W/ is ignored.
  const lists = (header: string, version: string | undefined): boolean =>
    version !== undefined &&
    header.split(",").some((tag) => ["*", version].includes(tag.trim().replace(/^W\/|"/g, "")));
  return {
    author: c.get("caller").name ?? "Webact",
    by: actorOf(c),
    message,
    covers: (script) => maySee(c.get("caller"), script, undefined),
    expects: ifMatch === undefined && ifNoneMatch === undefined
      ? undefined
      : (version) =>
        (ifMatch === undefined || lists(ifMatch, version)) &&
        (ifNoneMatch === undefined || !lists(ifNoneMatch, version)),
  };
}
