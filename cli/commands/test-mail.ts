import { type Address, parseAddresses } from "../../engine/base/address.ts";
import { quote } from "../../engine/base/text.ts";
import { sendMail } from "../../engine/notify/mail.ts";
import type { EngineSettings } from "../../engine/settings.ts";
import { parseCommandLine, UsageError } from "../command.ts";
import { loadConfig } from "../config/load.ts";
import { engineSettings } from "../config/settings.ts";

export async function run(args: string[]): Promise<number> {
  const { values, positionals: [recipients = ""] } = parseCommandLine(
    args,
    { config: { type: "string" } },
    "ADDRESS",
  );
  const { addresses, wrong } = parseAddresses(recipients);
  if (addresses.length === 0 || wrong.length > 0) {
    throw new UsageError(`${quote(wrong[0] ?? recipients)} is not a mail address`);
  }
  return await sendTestMails(addresses, engineSettings((await loadConfig(values.config)).config));
}

export async function sendTestMails(
  addresses: Address[],
  { appName, smtp }: EngineSettings,
): Promise<number> {
  for (const to of addresses) {
    const server = await sendMail({
      to,
      subject: `[${appName}] Test mail`,
      text: `Mail from ${appName} reaches this address.\n`,
      appName,
      uniqueId: crypto.randomUUID(),
      date: Date.now(),
    }, smtp);
    console.log(`${server} accepted the mail for ${to.address}`);
  }
  return 0;
}
