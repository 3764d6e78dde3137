import { expandIPv6 } from "hono/utils/ipaddr";
import { Failure } from "../../engine/base/errors.ts";
import { sha256 } from "../../engine/base/sha256.ts";
import type { User } from "../settings.ts";
import { verifyPassword } from "./credentials.ts";

const WINDOW_MILLISECONDS = 5 * 60_000;
const FAILURES_PER_ADDRESS_AND_NAME = 10;
const FAILURES_PER_ADDRESS = 30;
const MAX_TRACKED = 10_000;
const MAX_WAITING = 32;

/** Checks passwords, one hash at a time, and refuses a client that keeps failing. */
export class PasswordGate {
  readonly #failures = new Map<string, { count: number; until: number }>();
  /** Checks under way, and those that succeeded, so that Basic auth is not hashed on each request. */
  readonly #checks = new Map<string, Promise<boolean>>();
  /** Wrong passwords that a network has sent, as keys of `#checks`. */
  readonly #refused = new Set<string>();
  readonly #pepper = crypto.randomUUID();
  #lastHash: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(private readonly now: () => number = Date.now) {}

  /** Whether that very password has been refused before, and so is no new guess. Throws as `check` does. */
  hasRefused(users: readonly User[], name: string, password: string, address: string): boolean {
    const network = networkOf(address);
    this.#counters(network, name);
    return this.#refused.has(network + this.#keyOf(users, name, password));
  }

  /** The user with that name and password, if there is one. Throws when attempts are limited. */
  async check(
    users: readonly User[],
    name: string,
    password: string,
    address: string,
  ): Promise<User | undefined> {
    const user = users.find((user) => user.name === name);
    // An unknown name costs as much as a known one, so that timing does not tell them apart.
    const hash = (user ?? users[0])?.passwordHash;
    if (hash === undefined) return undefined;

    const network = networkOf(address);
    const counters = this.#counters(network, name);
    const key = this.#keyOf(users, name, password);
    const known = this.#checks.get(key);
    if (known) return await known ? user : undefined;

    if (this.#waiting >= MAX_WAITING) throw tooMany(5);
    // Counted before the result is known, or a burst would pass the limit.
    for (const counter of counters) counter.count++;
    this.#waiting++;
    const check = this.#lastHash.then(() => verifyPassword(password, hash))
      .then((matches) => matches && user !== undefined, () => false);
    this.#checks.set(key, this.#lastHash = check);
    const valid = await check;
    this.#waiting--;
    if (valid) { for (const counter of counters) counter.count--; }
    else {
      this.#checks.delete(key);
      const [oldest = ""] = this.#refused.add(network + key);
      if (this.#refused.size > MAX_TRACKED) this.#refused.delete(oldest);
    }
    return valid ? user : undefined;
  }

  #keyOf(users: readonly User[], name: string, password: string): string {
    const hash = users.find((user) => user.name === name)?.passwordHash;
    return sha256(JSON.stringify([this.#pepper, name, password, hash]));
  }

  /** Throws when attempts are limited. */
  #counters(network: string, name: string): { count: number }[] {
    return [
      this.#counter(network, FAILURES_PER_ADDRESS),
      this.#counter(`${network} ${sha256(name)}`, FAILURES_PER_ADDRESS_AND_NAME),
    ];
  }

  #counter(key: string, limit: number): { count: number } {
    const now = this.now();
    let counter = this.#failures.get(key);
    if (!counter || counter.until <= now) {
      this.#failures.delete(key);
      const [oldest] = this.#failures.keys();
      if (oldest && this.#failures.size >= MAX_TRACKED) this.#failures.delete(oldest);
      this.#failures.set(key, counter = { count: 0, until: now + WINDOW_MILLISECONDS });
    }
    if (counter.count >= limit) throw tooMany(Math.ceil((counter.until - now) / 1000));
    return counter;
  }
}

/** One IPv6 client commonly has a whole /64. */
function networkOf(address: string): string {
  return /^[\da-f]*:[\da-f:]+$/i.test(address) ? expandIPv6(address).slice(0, 19) : address;
}

function tooMany(retryAfterSeconds: number): Failure {
  const message = `Too many sign-in attempts; try again in ${retryAfterSeconds} seconds`;
  return new Failure("too-many-attempts", message, { retryAfterSeconds });
}
