import { Buffer } from "node:buffer";

/** What a person is told, before a service's format is known. */
export interface Message {
  /** For services that show a title above the text. */
  subject: string;
  /** One line with the outcome. */
  headline: string;
  output: string;
  link?: string;
  isUrgent: boolean;
  /** What a program is told. */
  report: object;
}

export interface Post {
  body: string;
  headers?: Record<string, string>;
}

/** Where a message goes, in a service whose URL does not say. */
export interface Room {
  chat?: string;
  topic?: number;
}

interface Format {
  post(message: Message, room?: Room): Post;
  /** Its channels need a `chat`, and may have a `topic`. */
  takesChat?: true;
  /** The statuses with which it says that it has not told everyone, and why. */
  refusals?: Record<number, string>;
  /** The path to post to, where people often give only its start. */
  path?(given: string): string;
  /** A plain URL of this shape can only be the service's. */
  address?: RegExp;
}

type Escape = (text: string) => string;

/** Together with a link they stay under the smallest limit, Discord's 2,000 characters. */
const HEADLINE_BYTES = 500;
const OUTPUT_BYTES = 1100;

const asIs: Escape = (text) => text;
/** A zero-width space, which leaves the text looking the same, ends a mention, a tag or a fence. */
const breakAfter = (marks: RegExp): Escape => (text) => text.replace(marks, "$&\u200B");
const defuse = breakAfter(/[@`<]/g);
const forTeams = breakAfter(/[@<{]/g);
const forDiscordText: Escape = (text) => defuse(text.replace(/[\\*_~|[\]]/g, "\\$&"));
const forSlack: Escape = (text) => defuse(escapeEntities(text));
const forMarkdown: Escape = (text) => defuse(text.replace(/[\\*_~&[\]]/g, "\\$&"));

/** Mattermost makes a link of `<a|b>` even in a fence, and only a look-alike bar stops it. */
function withoutSlackLinks(text: string): string {
  return text.replace(/<[^\n>]*>/g, (angled) => angled.replaceAll("|", "\u2223"));
}

/** Slack reads these three as markup, as in `<!channel>`. */
export function escapeEntities(text: string): string {
  return text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
}

export const FORMATS = {
  "json": { post: ({ report }) => json(report) },
  "slack": { post: (message) => json({ text: fenced(message, forSlack), unfurl_links: false }) },
  "mattermost": {
    post: (message) => json({ text: withoutSlackLinks(fenced(message, defuse, forMarkdown)) }),
  },
  "discord": {
    post: (message) =>
      json({ content: fenced(message, defuse, forDiscordText), allowed_mentions: { parse: [] } }),
    // With /slack or /github at its end, the URL takes those formats instead.
    address: /^(\w+\.)?discord(app)?\.com\/api\/(v\d+\/)?webhooks\/[^/]+\/[^/]+\/?$/,
  },
  "teams": { post: adaptiveCard },
  "google-chat": {
    post: (message) => json({ text: fenced(message, defuse) }),
    address: /^chat\.googleapis\.com\//,
  },
  "telegram": {
    takesChat: true,
    post(message, { chat, topic } = {}) {
      const { headline, output } = fitted(message, defuse);
      const entities = output
        ? [{ type: "pre", offset: headline.length + 2, length: output.length }]
        : [];
      const text = paragraphs(headline, output, message.link);
      return json({
        chat_id: chat,
        // The topic General has this id, and is not found by it.
        message_thread_id: topic === 1 ? undefined : topic,
        text,
        entities,
        link_preview_options: { is_disabled: true },
      });
    },
    path: (given) => given.replace(/(\/bot\d[^/]*)\/?$/, "$1/sendMessage"),
  },
  "ntfy": {
    post: (message) => ({
      body: plain(message),
      headers: {
        "Content-Type": "text/plain; charset=utf-8",
        "Title": headerText(within(message.subject, 200, asIs)),
        "Priority": message.isUrgent ? "high" : "default",
        ...message.link ? { Click: message.link } : {},
      },
    }),
  },
  "gotify": {
    post: (message) =>
      json({
        title: within(message.subject, 200, asIs),
        message: plain(message),
        priority: message.isUrgent ? 8 : 4,
        extras: {
          "client::display": { contentType: "text/plain" },
          "client::notification": message.link && { click: { url: message.link } },
        },
      }),
    path: (given) => given === "/" ? "/message" : given,
  },
  "apprise": {
    post: (message) =>
      json({
        // It passes the text on to chats, where mentions count.
        title: within(message.subject, 200, defuse),
        body: plain(message, defuse),
        type: message.isUrgent ? "failure" : "info",
        format: "text",
      }),
    // Its page for a key answers a POST with 200 too, and tells nobody.
    path: (given) =>
      given === "/" ? "/notify/" : given.replace(/\/(cfg|get)(?=\/[\w-]+\/?$)/, "/notify"),
    refusals: {
      204: "Apprise has no services for this key",
      424: "one of Apprise's services failed, or none has the tag",
    },
  },
} satisfies Record<string, Format>;

export type FormatName = keyof typeof FORMATS;

export function formatNamed(name: FormatName): Format {
  return FORMATS[name];
}

/** For a URL that stands in a header, without a kind. */
export function formatAt(url: string): Format {
  const { hostname, pathname } = new URL(url);
  const formats: Format[] = Object.values(FORMATS);
  return formats.find(({ address }) => address?.test(hostname + pathname)) ?? FORMATS.json;
}

function json(value: object): Post {
  return { body: JSON.stringify(value) };
}

function plain(message: Message, escape = asIs): string {
  const { headline, output } = fitted(message, escape);
  return paragraphs(headline, output, message.link);
}

function fenced(message: Message, inFence: Escape, outside = inFence): string {
  const { headline, output } = fitted(message, inFence, outside);
  return [headline, output && "```\n" + output + "\n```", message.link].filter(Boolean).join("\n");
}

/** Unlike a TextBlock, a TextRun has no Markdown. */
function adaptiveCard(message: Message): Post {
  const { headline, output } = fitted(message, forTeams);
  const block = (text: string, style: object): object => (
    { type: "RichTextBlock", inlines: [{ type: "TextRun", text, ...style }] }
  );
  const content = {
    type: "AdaptiveCard",
    version: "1.2",
    body: [
      block(headline, { weight: "bolder", color: message.isUrgent ? "attention" : "default" }),
      ...output ? [block(output, { fontType: "monospace" })] : [],
    ],
    actions: message.link
      ? [{ type: "Action.OpenUrl", title: "Open the run", url: message.link }]
      : [],
  };
  const contentType = "application/vnd.microsoft.card.adaptive";
  return json({ type: "message", attachments: [{ contentType, contentUrl: null, content }] });
}

function paragraphs(...texts: (string | undefined)[]): string {
  return texts.filter(Boolean).join("\n\n");
}

function fitted(
  { headline, output }: Message,
  forOutput: Escape,
  forHeadline = forOutput,
): { headline: string; output: string } {
  return {
    headline: within(headline, HEADLINE_BYTES, forHeadline),
    output: within(output, OUTPUT_BYTES, forOutput, "end"),
  };
}

/** As much of the text as fits once it is escaped, never cutting through a character or an escape. */
function within(
  text: string,
  bytes: number,
  escape: Escape,
  keep: "start" | "end" = "start",
): string {
  const pieces = Array.from(text, escape);
  const inOrder = (items: string[]): string[] => keep === "end" ? items.toReversed() : items;
  let used = 0;
  const kept = inOrder(pieces).filter((piece) => (used += Buffer.byteLength(piece)) <= bytes);
  return inOrder(kept.length < pieces.length ? [...kept, "…"] : kept).join("");
}

/** RFC 2047, since a header cannot hold UTF-8. */
function headerText(text: string): string {
  return /^[ -~]*$/.test(text) ? text : `=?UTF-8?B?${Buffer.from(text).toString("base64")}?=`;
}
