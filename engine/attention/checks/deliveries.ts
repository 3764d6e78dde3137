import { memo } from "../../base/memo.ts";
import { quote } from "../../base/text.ts";
import { CHANNEL_TARGET } from "../../notify/channels.ts";
import { keysOf, type Receipt, recipientsNamedBy } from "../../notify/receipts.ts";
import type { Script } from "../../scripts/script.ts";
import type { Sources } from "../check.ts";
import type { Concern } from "../item.ts";

const PATIENCE = 15 * 60_000;

/** The scripts that name each recipient. */
const namersOf = memo((scripts: readonly Script[]) =>
  Map.groupBy(
    scripts.flatMap(({ name, header }) => recipientsNamedBy(header).map((key) => ({ key, name }))),
    ({ key }) => key,
  )
);

export function findUndelivered(sources: Sources): Concern[] {
  const { outbox } = sources.notifier;
  const lost = outbox.receipts.all().filter(({ lostSince }) => lostSince !== undefined);
  const late = outbox.oldestWaiting().filter(({ key }) => !lost.some((one) => one.key === key));
  return [
    ...lost.flatMap((one) => concernOf(one, "are lost", { began: one.lostSince }, sources) ?? []),
    ...late.flatMap((one) =>
      concernOf(one, "have to wait", { since: one.since + PATIENCE }, sources) ?? []
    ),
  ];
}

/** Undefined for a recipient that is no longer named anywhere. */
function concernOf(
  { key, channel, label, runId, error }: Receipt,
  what: string,
  when: Pick<Concern, "since" | "began">,
  { catalog, history, notifier }: Sources,
): Concern | undefined {
  const cause = error ? `: ${error}` : "";
  const configured = notifier.settings.notify.channels.get(channel ?? "");
  if (channel !== undefined && configured) {
    if (!keysOf(channel, configured).includes(key)) return undefined;
    const start = `Notifications to the channel ${quote(channel)} ${what}`;
    const message = `${start}. An admin can see why`;
    const detail = `${start}${cause}. Mend that, and test the channel`;
    return { subject: key, channel, ...when, message, detail };
  }
  const namers = namersOf(catalog.list()).get(
    channel === undefined ? key : CHANNEL_TARGET + channel,
  );
  const ran = history.get(runId)?.script;
  const script = (namers?.find(({ name }) => name === ran) ?? namers?.[0])?.name;
  if (script === undefined) return undefined;
  const message =
    `Notifications to ${label} ${what}${cause}. Mend that, or take it out of the script`;
  return { script, subject: key, run: script === ran ? runId : undefined, ...when, message };
}
