import type { ErrorBody } from "../../server/schemas.ts";
import { BASE_PATH } from "./page.ts";
import { Store } from "./store.ts";

export class ApiError extends Error {
  constructor(
    message: string,
    readonly status = 0,
    readonly parameter?: string,
    readonly code?: string,
  ) {
    super(message);
  }
}

/** Counts the answers that said 401, each a reason to ask again who we are. */
export const refusals = new Store(0);

/** Counts our requests that changed something, after which it is worth asking for changes. */
export const actions = new Store(0);

export const UNREACHABLE = "The server cannot be reached.";

export function apiUrl(path: string): string {
  return `${BASE_PATH}/api/v1/${path}`;
}

export function scriptPath(name: string): string {
  return `scripts/${encodeURIComponent(name)}`;
}

export function errorFrom(status: number, body: string): ApiError {
  if (status === 401) refusals.set(refusals.value + 1);
  try {
    const { error }: ErrorBody = JSON.parse(body);
    return new ApiError(error.message, status, error.parameter, error.code);
  } catch {
    return new ApiError(`The server answered with status ${status}.`, status);
  }
}

/** Throws an ApiError for anything but success. */
export async function request(path: string, init?: RequestInit): Promise<Response> {
  const response = await fetch(apiUrl(path), { cache: "no-store", ...init }).catch(() => {
    throw new ApiError(UNREACHABLE);
  });
  if (!response.ok) throw errorFrom(response.status, await response.text());
  if (init?.method && path.split("?")[0] !== "check") actions.set(actions.value + 1);
  return response;
}

export async function requestJson<Body>(path: string, init?: RequestInit): Promise<Body> {
  return await (await request(path, init)).json();
}

export function postJson<Body>(path: string, fields: object): Promise<Body> {
  return requestJson(path, { method: "POST", body: JSON.stringify(fields) });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
