// deno run -A imitated-workers.ts URL FIRST COUNT. Each has a connection and a consumer of its own,
// and makes a worker's calls, but starts no process and writes no file.
import { Buffer } from "node:buffer";
import { ABILITIES } from "../../engine/workers/abilities.ts";
import { HEARTBEAT_MILLISECONDS } from "../../engine/workers/protocol.ts";
import { Link } from "../../engine/workers/worker/link.ts";
import { sleep } from "../support/wait.ts";
import { secretOf } from "../support/workers.ts";

const [url, first, count] = Deno.args;
const log = { info() {}, warn: console.error };

async function imitate(name) {
  const link = new Link({ urls: [url], prefix: "webact" }, { name, secret: secretOf(name) }, {
    version: "imitated",
    instance: name,
  }, log);
  const own = { renamed: [], abilities: Object.keys(ABILITIES) };
  const call = (head, text = "") => link.call(() => ({ head, bytes: Buffer.from(text) }));
  const tickets = new Set();
  link.orders.listen(async ({ kind }) => {
    if (kind !== "claim") return;
    const ticket = crypto.randomUUID();
    tickets.add(ticket);
    if ((await call({ kind, ticket, length: link.chunkBytes, ...own })).head.grant) {
      const from = { stdout: 0, stderr: 0 };
      await call({ kind: "output", ticket, from, pieces: [["stdout", 6, 1]] }, "hello\n");
      const ending = {
        outcome: { state: "succeeded", returnCode: 0, runningTime: 1 },
        elapsed: 1,
        bytes: { stdout: 6, stderr: 0 },
        truncated: [],
        lateOutput: false,
        results: [],
      };
      await call({ kind: "finish", ticket, ending, position: 0 });
    }
    tickets.delete(ticket);
  });
  // Real machines do not start, or beat, in step.
  await sleep(Math.random() * HEARTBEAT_MILLISECONDS);
  link.open();
  for (;; await sleep(HEARTBEAT_MILLISECONDS)) {
    await link.call(() => ({
      head: {
        kind: "heartbeat",
        slots: 4,
        claimed: [...tickets],
        granted: [],
        leaving: false,
        ...own,
      },
    }));
  }
}

for (let n = 0; n < Number(count); n++) imitate(`w${Number(first) + n}`);
console.error("Imitating");
