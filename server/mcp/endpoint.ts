import {
  type CallToolResult,
  createMcpHandler,
  ProtocolError,
  ProtocolErrorCode,
  Server,
} from "@modelcontextprotocol/server";
import { causeOf, Failure } from "../../engine/base/errors.ts";
import { quote } from "../../engine/base/text.ts";
import { VERSION } from "../build.ts";
import type { RequestContext } from "../context.ts";
import { wholeBodyOf } from "../input/body.ts";
import type { Services } from "../services.ts";
import { choicesTools, listsOf } from "./choices.ts";
import { asJson } from "./framing.ts";
import { historyTools } from "./history-tools.ts";
import type { Lists } from "./script-schema.ts";
import { scriptTools } from "./script-tool.ts";
import { withoutStrayKeys } from "./stray-keys.ts";
import { type Exchange, textOf, type Tool } from "./tool.ts";

const LIMIT = { bytes: 4 * 1024 * 1024, name: "the most for an MCP request" };

/** Each request gets a server of its own, which knows only what its caller may do. */
export async function answerMcp(c: RequestContext, services: Services): Promise<Response> {
  const { url, method } = c.req.raw;
  const body = await wholeBodyOf(c, LIMIT);
  const headers = new Headers(c.req.raw.headers);
  const takesEvents = /text\/event-stream(?!\s*;\s*q=0(\.0*)?\s*(,|$))/i.test(
    headers.get("accept") ?? "",
  );
  // The SDK refuses a client that does not name both.
  headers.set("Accept", "application/json, text/event-stream");
  const handler = createMcpHandler(({ era }) => serverFor(c, services, era === "modern"), {
    // Else a quiet call sends nothing until it ends, and clients give up.
    responseMode: "sse",
  });
  const response = await handler.fetch(
    new Request(url, { method, headers, body: Uint8Array.from(body) }),
  );
  return takesEvents ? response : asJson(response, body.toString().trimStart().startsWith("["));
}

function serverFor(c: RequestContext, services: Services, abortCancels: boolean): Server {
  const { settings, guard, log } = services;
  const server = new Server({ name: "webact", title: settings.appName, version: VERSION }, {
    capabilities: { tools: {} },
  });
  const tools = (scripts = guard.scriptsForAssistant(c), lists: Lists[] = []): Tool[] => [
    ...scripts.flatMap((script, at) => scriptTools(script, c, services, lists[at])),
    ...choicesTools(scripts, c, services),
    ...historyTools(c, services),
  ];

  server.setRequestHandler("tools/list", async () => {
    const scripts = guard.scriptsForAssistant(c);
    const lists = await Promise.all(scripts.map((script) => listsOf(script, c, services)));
    return { tools: tools(scripts, lists).map(({ definition }) => definition) };
  });
  server.setRequestHandler("tools/call", async ({ params }, { mcpReq: { signal, notify } }) => {
    const tool = tools().find(({ definition, formerName }) =>
      [definition.name, formerName].includes(params.name)
    );
    if (!tool) {
      throw new ProtocolError(
        ProtocolErrorCode.InvalidParams,
        `There is no tool named ${quote(params.name)}`,
      );
    }
    const { progressToken } = params._meta ?? {};
    const exchange: Exchange = {
      signal,
      abortCancels,
      progress(progress, message) {
        if (progressToken === undefined) return;
        notify({ method: "notifications/progress", params: { progressToken, progress, message } })
          .catch(() => {});
      },
    };
    let result: CallToolResult;
    try {
      const { known, notice } = withoutStrayKeys(params.arguments ?? {}, tool);
      exchange.notice = notice;
      result = await tool.call(known, exchange);
    } catch (error) {
      const isTold = error instanceof Failure;
      if (!isTold) log.error("Tool call failed", { tool: params.name, cause: causeOf(error) });
      const text = isTold ? error.message : "Internal error; see the server's log";
      result = { content: [textOf(text)], isError: true };
    }
    if (exchange.notice) result.content.push(textOf(exchange.notice));
    return result;
  });
  return server;
}
