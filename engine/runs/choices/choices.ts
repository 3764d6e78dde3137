import { waitAtMost } from "../../base/clock.ts";
import { BUSY, Failure } from "../../base/errors.ts";
import { quote } from "../../base/text.ts";
import { notAmong } from "../../header/param-check.ts";
import type { Param } from "../../header/param.ts";
import { lastLine } from "../../output/excerpt.ts";
import type { ListedValues, Run } from "../../run.ts";
import type { RunContext } from "../context.ts";
import { refusal } from "../params/given.ts";
import { LISTING_LIMITS, TOO_SLOW } from "./listing-runs.ts";
import { type Asker, type List, type Listing, type Listings } from "./listings.ts";

/** An asker, and what it may be told. */
export interface Chooser extends Asker {
  /** It may not view the asking script, so a refusal shows no choices. */
  discreet?: boolean;
  /** Only of a listing script that it sees does it learn the name and the error. */
  sees?(script: string): boolean;
}

/** A parameter's choices, and the check of values against those that a script lists. */
export class Choices {
  constructor(
    private readonly listings: Listings,
    private readonly context: Pick<RunContext, "clock" | "output">,
  ) {}

  /** Throws a Failure that names the parameter if they cannot be listed. */
  async of(param: Param, chooser: Chooser, expected?: readonly string[]): Promise<List> {
    const { choices = [], choicesFrom } = param;
    if (choicesFrom === undefined) return new Map(choices.map((value) => [value, value]));
    const listing = await this.#inTime(this.listings.of(choicesFrom, chooser, expected), chooser);
    if ("list" in listing) return listing.list;

    const { fault, run, detail = run && this.#errorOf(run) } = listing;
    const which = run ? ` (run ${run.id})` : "";
    const cause = chooser.sees?.(choicesFrom)
      ? `${quote(choicesFrom)} ${fault}${which}${detail ? `: ${detail}` : ""}`
      : `the script that lists them ${fault}${chooser.isAutomatic ? which : ""}`;
    const message = `The choices of ${quote(param.name)} cannot be listed, since ${cause}`;
    throw new Failure("busy", message, { ...BUSY, parameter: param.name });
  }

  /** Throws a Failure that names the first parameter with a value that is not listed. */
  async check(params: readonly Param[], listed: ListedValues, chooser: Chooser): Promise<void> {
    const checks = listed.map(async ([name, values]) => {
      const param = params.find((param) => param.name === name && param.choicesFrom);
      if (!param) return;
      const list = await this.of(param, chooser, values);
      if (values.every((value) => list.has(value))) return;
      const fault = notAmong([...list.keys()], chooser.discreet);
      throw refusal(param, chooser.isAutomatic ? `has a default that ${fault}` : fault);
    });
    for (const check of await Promise.allSettled(checks)) {
      if (check.status === "rejected") throw check.reason;
    }
  }

  async #inTime(coming: Listing | Promise<Listing>, { isAutomatic }: Asker): Promise<Listing> {
    if (isAutomatic || !(coming instanceof Promise)) return coming;
    const { milliseconds } = LISTING_LIMITS;
    let listing: Listing = { fault: TOO_SLOW };
    await waitAtMost(milliseconds, coming.then((come) => listing = come), this.context.clock);
    return listing;
  }

  #errorOf(run: Run): string | undefined {
    return run.state === "failed" ? lastLine(this.context.output.stored(run, "stderr")) : undefined;
  }
}
