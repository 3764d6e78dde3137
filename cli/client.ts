import { sleep } from "../engine/base/clock.ts";
import { causeOf } from "../engine/base/errors.ts";
import { writeAll } from "../engine/base/files.ts";
import { httpClient } from "../engine/base/network.ts";
import { type StreamName, STREAMS } from "../engine/execution/outcome.ts";
import { isFinished } from "../engine/run.ts";
import type { ErrorBody, Run, Session } from "../server/schemas.ts";
import { UsageError } from "./command.ts";

export const CLIENT_FLAGS = {
  url: { type: "string" },
  token: { type: "string" },
  json: { type: "boolean" },
} as const;

const RECONNECT_ATTEMPTS = 30;

/** The server could not be reached, or a proxy in front of it says so. */
export class Unreachable extends Error {}

/** A running server's API, for the commands that use one. */
export class Client {
  readonly #base: URL;
  readonly #token: string | undefined;

  constructor({ url, token }: { url?: string; token?: string }) {
    const base = URL.parse(serverUrl(url).replace(/\/*$/, "/"));
    if (!base || !/^https?:$/.test(base.protocol)) {
      throw new UsageError("The server's URL must start with http:// or https://");
    }
    this.#base = base;
    this.#token = token ?? Deno.env.get("WEBACT_TOKEN");
  }

  /** The error for an answer that is no success, with the server's own message. */
  static refusal({ status, url }: Response, body: Partial<ErrorBody> | undefined): Error {
    const message = body?.error?.message;
    if (!message) {
      return new Unreachable(`${new URL(url).origin} answered ${status}; is it a Webact server?`);
    }
    return new Error(status === 401 ? `${message} (--token or WEBACT_TOKEN)` : message);
  }

  /** `path` is under the server's address. */
  send(path: string, init: RequestInit): Promise<Response> {
    const headers = new Headers(init.headers);
    if (this.#token) headers.set("Authorization", `Bearer ${this.#token.trim()}`);
    return fetch(new URL(path, this.#base), {
      ...init,
      headers,
      redirect: "manual",
      client: httpClient(),
    })
      .catch((error: Error) => {
        throw new Unreachable(
          `Cannot reach ${this.#base.origin}: ${causeOf(error.cause ?? error).replace(/.*: /, "")}`,
        );
      });
  }

  /** `path` is under the API. Throws for anything but success. */
  async request(path: string, init: RequestInit = {}): Promise<Response> {
    const response = await this.send(`api/v1/${path}`, init);
    if (response.ok) return response;
    throw Client.refusal(response, await response.json().catch(() => undefined));
  }

  async json<Body>(path: string, init?: RequestInit): Promise<Body> {
    return await (await this.request(path, init)).json();
  }

  /** A guest is told nothing of a script's state, and only of their own runs. */
  async isGuest(): Promise<boolean> {
    return (await this.json<Session>("session")).role === "guest";
  }

  /** Copies a run's two streams to ours. With `follow`, until it ends, across lost connections. */
  async printOutput(id: string, follow: boolean): Promise<void> {
    await Promise.all(STREAMS.map((stream) => this.#print(id, stream, follow)));
  }

  async finished(id: string): Promise<Run> {
    for (;; await sleep(250)) {
      const run = await this.json<Run>(`runs/${id}`);
      if (isFinished(run)) return run;
    }
  }

  async #print(id: string, stream: StreamName, follow: boolean): Promise<void> {
    let printed = 0;
    for (let failures = 0;; await sleep(1000)) {
      try {
        const headers: HeadersInit = printed > 0 ? { Range: `bytes=${printed}-` } : {};
        const response = await this.request(`runs/${id}/${stream}?follow=${follow}`, { headers });
        failures = 0;
        for await (const chunk of response.body ?? []) {
          await writeAll(Deno[stream], chunk);
          printed += chunk.length;
        }
        if (!follow) return;
        // A proxy may end a quiet stream as if it were complete.
        const run = await this.json<Run>(`runs/${id}`);
        if (isFinished(run) && printed >= run[`${stream}Bytes`]) return;
      } catch (error) {
        const lost = error instanceof Unreachable || error instanceof TypeError;
        if (!follow || !lost || ++failures > RECONNECT_ATTEMPTS) throw error;
      }
    }
  }
}

export function serverUrl(flag: string | undefined): string {
  return flag ?? (Deno.env.get("WEBACT_URL") || "http://127.0.0.1:8011");
}

export function scriptPath(name: string): string {
  return `scripts/${encodeURIComponent(name)}`;
}
