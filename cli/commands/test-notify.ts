import { oneLine } from "../../engine/base/log.ts";
import { postToChannel, type UrlChannel } from "../../engine/notify/channels.ts";
import { testMessage } from "../../engine/notify/compose.ts";
import { SendError } from "../../engine/notify/send-error.ts";
import { noSuchChannel } from "../../engine/scripts/diagnose.ts";
import { parseCommandLine } from "../command.ts";
import { loadConfig } from "../config/load.ts";
import { engineSettings } from "../config/settings.ts";
import { sendTestMails } from "./test-mail.ts";

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [name = ""] } = parseCommandLine(
    args,
    { config: { type: "string" } },
    "CHANNEL",
  );
  const settings = engineSettings((await loadConfig(values.config)).config);
  const { notify } = settings;
  const channel = notify.channels.get(name);
  if (!channel) {
    const others = [...notify.channels.keys()].join(", ");
    const hint = values.config ? `it has ${others || "none"}` : "name its file with --config";
    throw new Error(`${noSuchChannel(name)}; ${hint}`);
  }
  if (channel.kind === "mail") return await sendTestMails(channel.to, settings);

  try {
    await postToChannel(name, testMessage(settings), notify);
  } catch (error) {
    if (!(error instanceof SendError) || !error.details.answer) throw error;
    const answer = oneLine(withoutSecrets(error.details.answer, channel)).slice(0, 300);
    throw new SendError(`${error.message}: ${answer}`, error.temporary);
  }
  console.log(`The channel ${name} accepted the message`);
  return 0;
}

/** Error pages like to repeat the request, and this is what people paste when they ask for help. */
function withoutSecrets(text: string, { url, headers = {} }: UrlChannel): string {
  const words = [url, ...Object.values(headers)].join(" ").match(/[\w.~%-]{8,}/g) ?? [];
  return words.reduce((rest, word) => rest.replaceAll(word, "…"), text).replace(/\s+/g, " ").trim();
}
