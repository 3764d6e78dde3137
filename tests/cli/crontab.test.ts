import assert from "node:assert/strict";
import fc from "fast-check";
import { nameFor } from "../../cli/crontab/name.ts";
import { parseCrontab } from "../../cli/crontab/parse.ts";
import { scriptFor } from "../../cli/crontab/script.ts";
import { parseHeader } from "../../engine/header/parse.ts";
import { faultInName } from "../../engine/scripts/name.ts";
import { command } from "../support/machine.ts";

const PIECES = [..."a é%\\'\"$`#;<", "INPUT", "Access: x", "<webact>", "```", "Enabled false"];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 8 }).map((pieces) =>
  pieces.join("")
);
const forShell = (text) => `'${text.replaceAll("'", "'\\''")}'`;

Deno.test("crontab: any variable, argument, input and comment reach the script as cron would give them", async () => {
  const value = text.filter((text) => !text.includes("webact"));
  const lines = fc.array(text.filter((line) => !line.endsWith("\\")), {
    minLength: 1,
    maxLength: 3,
  });
  await fc.assert(
    fc.asyncProperty(value, text, lines, text, async (value, argument, lines, comment) => {
      const escaped = `printf %s ${forShell(argument)}; cat`.replace(/[\\%]/g, "\\$&");
      const input = lines.map((line) => `%${line.replaceAll("%", "\\%")}`).join("");
      const { jobs: [job] } = parseCrontab(
        `A="${value}"\n# ${comment}\n1 2 * * * ${escaped}${input}%\n`,
        false,
      );
      const { text } = scriptFor(job, { enabled: true, owner: "me" });
      const { problems, enabled, access, env } = parseHeader(text);
      assert.deepEqual([problems, enabled, access, env.A], [[], true, null, value]);
      assert.equal(
        (await command(["sh", "-c", text], { env })).stdout,
        `${argument}${lines.join("\n")}\n`,
      );
      assert.equal(faultInName(nameFor(argument)), undefined);
    }),
    { seed: 13, numRuns: 200 },
  );
});

Deno.test("crontab: a job is named for the program that does its work", () => {
  for (
    const [command, name] of [
      ["/usr/local/bin/backup.sh --full > /dev/null 2>&1", "backup"],
      ["cd /srv/app && /usr/bin/php artisan schedule:run", "artisan-schedule-run"],
      ["flock -n /tmp/x.lock nice -n 10 python3 /opt/Sync_Mail.py", "sync_mail"],
      [
        "test -x /usr/sbin/anacron || ( cd / && run-parts --report /etc/cron.daily )",
        "run-parts-cron-daily",
      ],
      ["sleep 30; FOO=1 certbot -q renew", "certbot-renew"],
      ["> /var/log/x", "job"],
    ]
  ) assert.equal(nameFor(command), name);
});
