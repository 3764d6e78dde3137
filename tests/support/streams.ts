import { until } from "./wait.ts";

/** Collects a response's text as it arrives. Use with `await using`. */
export function collect(response) {
  const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
  const stream = {
    text: "",
    ended: false,
    get events() {
      return [...stream.text.matchAll(/^event: (\w+)\nid: (.+)\ndata: (.+)\n\n/gm)]
        .map(([, type, id, data]) => ({ type, eventId: id, ...JSON.parse(data) }));
    },
    async [Symbol.asyncDispose]() {
      await reader.cancel().catch(() => {});
      await reading;
    },
  };
  const reading = (async () => {
    for (let chunk; !(chunk = await reader.read()).done;) stream.text += chunk.value;
  })().catch(() => {}).finally(() => stream.ended = true);
  return stream;
}

/** A bare connection, for requests that fetch would refuse to send or would tidy up. */
export async function connect(server) {
  const socket = await Deno.connect({
    hostname: "127.0.0.1",
    port: Number(new URL(server.url).port),
  });
  const received = collect(new Response(socket.readable));
  return {
    received,
    send: (text) => socket.write(new TextEncoder().encode(text)),
    status: async () => Number((await until(() => /^HTTP\S+ (\d+)/.exec(received.text)))[1]),
    [Symbol.asyncDispose]: received[Symbol.asyncDispose],
  };
}

/** The status of a request whose target and headers go out exactly as given. */
export async function rawStatus(server, line, headers = {}, body = "") {
  await using connection = await connect(server);
  const all = { "Host": "127.0.0.1", "Content-Length": body.length, ...headers };
  const head = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`).join("");
  await connection.send(`${line} HTTP/1.1\r\n${head}\r\n${body}`);
  return await connection.status();
}
