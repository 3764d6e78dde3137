import { createHmac } from "node:crypto";
import { bearer } from "../support/accounts.ts";
import { sleep } from "../support/wait.ts";
import { form } from "../support/webact.ts";
import { noteApproval } from "./ledger.ts";
import { byWeight } from "./random.ts";
import { keyOf, printsOf, SCRIPTS } from "./scripts.ts";
import { newPin } from "./secrets.ts";
import { HOOK_SECRET } from "./site.ts";

const MIX = byWeight(SCRIPTS);
/** Of one script. Callers hold back beyond that, so that an outage's backlog is soon worked off. */
const MOST_OPEN = 6;
const POST = { method: "POST" };

/** Callers, a webhook's sender, a guest and an approver. Methods throw when a connection is lost. */
export class Load {
  #calls = 0;
  #newestId = 0;

  constructor(private server, private observer, private evidence, private random) {}

  async call() {
    const script = this.random.pick(MIX);
    if (this.observer.isFarBehind(this.#newestId)) return;
    if (this.observer.countOpen(script) >= MOST_OPEN) return;
    const has = (name) => SCRIPTS[script].keys?.some((key) => key.startsWith(`Param: ${name}=`));
    await this[SCRIPTS[script].via ?? "background"](script, {
      call: String(++this.#calls),
      ...has("pin") && { pin: newPin() },
      ...has("lines") &&
        { lines: String(this.random.pick([1, 10, 100, 1000, 1, 10, 100, 20_000])) },
    });
  }

  async background(script, values) {
    const id = await this.chain(script, values);
    if (!id || !this.random.chance(0.06)) return;
    await sleep(this.random.between(0, 200));
    this.evidence.cancelled.push(values.call);
    await this.server.call(`runs/${id}/cancel`, POST);
  }

  /** Never cancelled, so that its followers are certain. */
  async chain(script, values) {
    const init = { body: new URLSearchParams(values), headers: bearer("bob") };
    return (await this.#send(script, "run", values, init)).id;
  }

  async runsync(script, values, ...files) {
    const init = form(...Object.entries(values), ...files);
    const { id, status, text } = await this.#send(script, "runsync", values, init);
    if (status === 200 && text !== printsOf({ script, params: values })) {
      this.evidence.wrongOutput.push(`Run ${id} was answered with ${JSON.stringify(text)}`);
    }
  }

  upload(script, values) {
    return this.runsync(script, values, ["file", new Uint8Array(100_000), "file"]);
  }

  /** As GitHub, which delivers again: twice at once, and once more a moment later. */
  async webhook(script, { call }) {
    const body = new URLSearchParams({ call });
    const signature = createHmac("sha256", HOOK_SECRET).update(String(body)).digest("hex");
    const headers = {
      "Authorization": "",
      "X-GitHub-Delivery": call,
      "X-Hub-Signature-256": `sha256=${signature}`,
    };
    const deliver = () => this.#send(script, "run", { call }, { body, headers });
    await Promise.allSettled([deliver(), deliver()]);
    await sleep(this.random.between(0, 300));
    await deliver();
  }

  async guest(script, { call }) {
    const headers = bearer("gus");
    const values = { call, host: this.random.pick(["web1", "db1", "web1", "db1", "unlisted"]) };
    await this.#send(script, "run", values, { body: new URLSearchParams(values), headers });
    const { runs } = await this.server.get("runs?limit=3", { headers });
    const foreign = [...this.observer.open.values()].find(({ user }) => user !== "gus");
    const { json } = foreign ? await this.server.call(`runs/${foreign.id}`, { headers }) : {};
    for (const run of json?.id ? [...runs, json] : runs) {
      if (run.script !== script) this.evidence.trespasses.push(`The guest saw run ${run.id}`);
    }
  }

  /** Says yes to most requests, and no to some. Bob, who asked, tries to say yes himself. */
  async decide() {
    for (const run of [...this.observer.open.values()]) {
      if (run.partOf || run.approval?.state !== "pending" || this.random.chance(0.3)) continue;
      const answer = (name, verb) =>
        this.server.call(`runs/${run.id}/${verb}`, { ...POST, headers: bearer(name) });
      if (this.random.chance(0.15)) await answer("bob", "approve");
      else if (this.random.chance(0.2)) await answer("ann", "reject");
      else {
        noteApproval(this.server, run);
        await answer("ann", "approve");
      }
    }
  }

  async #send(script, route, { call, host }, init) {
    const sentAt = Date.now();
    const answer = await this.server.call(`scripts/${script}/${route}`, init);
    const { status, headers, json, text } = answer;
    const id = headers.get("x-webact-run-id") ?? json?.id;
    this.#newestId = Math.max(this.#newestId, Number(id ?? 0));
    const isDue = host === "unlisted" ||
      (status === 409 && keyOf(script, "Concurrency") === "Skip");
    const refusal = id ? undefined : text;
    this.evidence.answers.push({ script, call, sentAt, id, status, refusal, isDue });
    return { id, status, text };
  }
}
