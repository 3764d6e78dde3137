import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { HEADER_KEYS } from "../../../engine/header/keys.ts";
import { readHeader } from "../../../engine/scripts/source.ts";

const read = (text) => readHeader(Buffer.from(text));
const textOf = (lines, prefix = "# ") =>
  ["#!/bin/sh", ...["<webact>", ...lines, "</webact>"].map((line) => prefix + line), ""].join("\n");
const parse = (...lines) => read(textOf(lines));

/** Each line right after a key, and further down in the description. */
const inBothPlaces = (lines) =>
  lines.flatMap((line) => [["Category: A", line], ["Category: A", "", "Some text.", line]]);

function assertAll(cases, { runs, problems }) {
  const wrong = cases.filter((lines) => {
    const header = parse(...lines);
    return header.enabled !== runs || header.problems.length > 0 !== problems;
  });
  assert.deepEqual(wrong, []);
}

Deno.test("slips: a line that was meant to guard the script stops it", () => {
  assertAll([
    ...inBothPlaces([
      "Access alice",
      "Access alice, bob  # the two of us",
      "Access = alice",
      "Access - alice",
      "Access; alice",
      "Acess: alice",
      "Acess alice",
      "Ассеss: alice",
      "Access：alice",
      "**Access**: alice",
      "// Access: alice",
      "Access: the ops team only",
      "Enabled false",
      "Enabled no",
      "Enable: false",
      "Enabled: false until Monday",
      "Enabled: no, it is broken",
      "Disabled: true",
      "Webhook Secret: deploy",
      "WebhookSecret deploy",
      "Param n=Number",
      "Parm: a=Line required",
    ]),
    ["Access alice bob"],
    ["Access:: alice"],
    ["Access: alice,", "  bob"],
    ["Param: a=Line", "  pattern=[a-z]+"],
    ...[
      "Line patern=[a-z]+",
      "Line requried",
      "Line, Requierd",
      "Line mx=5",
      "Line max 5",
      "Line regex=x",
      "Line pattern: [a-z]+",
      "Line (the name) required",
      "Line (pattern=[a-z]+)",
      "Line(required)",
      "Line(test,live)",
      "Numbr",
      "Chioce(a,b)",
      "Lien required",
      "String max=5",
    ].map((rest) => [`Param: a=${rest}`]),
    ["Param: n Number"],
  ], { runs: false, problems: true });
});

Deno.test("slips: any other key without effect is a problem, and the script runs", () => {
  assertAll([
    ...inBothPlaces([
      "Schedule 08:00",
      "Schedule daily",
      "Schedule Mon..Fri 25:00",
      "Schedule */5 * * * *",
      "Shedule: 08:00",
      "Timeout 5m",
      "Retry 3",
      "Concurrency Queue",
      "NotifyErrorMail me@x.test",
      "Enabled true",
      "Param a=Line",
    ]),
    ["Category Backup"],
    ["Schedule:", "  08:00"],
    ["Schedule: Mon..Fri", "  08:00"],
    ["NotifyMail: a@x.test,", "  b@x.test"],
    ["Param: the number of days"],
    ["Param: Number of days"],
    ["Accept: application/json"],
  ], { runs: true, problems: true });
});

Deno.test("slips: prose that starts like a key is description, and nothing else", () => {
  const anywhere = [
    "- Param: the number of days",
    "- Param: a choice is required",
    "Access logs are rotated weekly",
    "Access the database",
    "Access denied.",
    "Accessible",
    "Accesses postgres",
    "- access.log",
    "## Access control",
    "`Access: public` would open it to all",
    "DB access: postgres",
    "Enabled by default",
    "Enables backups",
    "Scheduled daily",
    "Schedule backups for the night",
    "Retry later if it fails",
    "Webhook secret is in the vault",
    ...HEADER_KEYS.map(({ name }) => `${name} is what this sentence starts with`),
  ];
  const inDescription = [
    "Enabled: since 2020",
    "Enabled: on weekdays only",
    "Param: the number of days",
    "Timeout: none of the steps has one",
    "NotifyUrl: see the wiki",
    "Accept: application/json",
    "Success: yes",
    "Access log rotation",
    "access.log",
  ];
  const cases = [...inBothPlaces(anywhere), ...inDescription.map((line) => ["", line])];
  assertAll(cases, { runs: true, problems: false });
  for (const lines of cases) assert.ok(parse(...lines).description.endsWith(lines.at(-1)));
});

Deno.test("slips: a URL or secret that lost its key is a problem, and is never shown", () => {
  for (
    const lines of [
      ...inBothPlaces([
        "NotifyUrl http://host/SECRET",
        "NotifyErrorUrl = http://host/SECRET",
        "Notify URL: http://host/SECRET",
        "NotifUrl http://host/SECRET",
        "- NotifyUrl host/SECRET",
        "WebhookSecret SECRET",
      ]),
      ["NotifyUrl:", "  http://host/SECRET"],
      ["NotifyUrl", "http://host/SECRET"],
      ["NotifyUrl:", "", "  http://host/SECRET"],
      ["NotifyUrl: http://host/", "SECRET"],
      ["NotifyUrl: http://host/a", "b1/", "SECRET"],
      ["NotifyUrl: http://host/", "SECRET:abc/send"],
      ["", "NotifyUrl:", "http://host/SECRET"],
      ["WebhookSecret:", "SECRET"],
      ["Param: key=Password", "default=SECRET"],
      ["Param: key=Password pattern=SECRET default=other"],
      ["Param: key=Password pattern=(SECRET"],
    ]
  ) {
    const { problems, description } = parse(...lines, "", "The text.");
    assert.ok(problems.length > 0 && description.endsWith("The text."), String(lines));
    assert.doesNotMatch(JSON.stringify([problems, description]), /SECRET/);
  }
});

Deno.test("slips: a second block or a key beside the tags stops the script, unless code writes it", () => {
  const first = textOf(["Category: A"]);
  const second = "# <webact>\n# Access: alice\n# </webact>\n";
  for (
    const text of [
      first + second,
      `${first}\n# A comment.\n\n${second}`,
      `${first}# Access: alice\n`,
      first.replace("</webact>", "</webact> Access: alice"),
      `/*\n * <webact>\n * </webact>\n */\n// <webact>\n// Access: alice\n// </webact>\n`,
      second.replaceAll("webact", "webcat"),
      second.replace(/<(\/?)webact>/g, "[$1webact]"),
    ]
  ) {
    assert.partialDeepStrictEqual(read(text), { enabled: false, problems: [{}] }, text);
    assert.deepEqual(read(text).access, []);
  }
  for (
    const text of [
      `${first}cat > other.sh <<END\n${second}END\n`,
      `${first}# The <webact> block above is read by the server.\n`,
      `${first}# Access: needs the VPN to be up\n`,
      "#!/bin/sh\ncat <<END\n[webact]\nEND\n",
    ]
  ) assert.deepEqual([read(text).enabled, read(text).problems], [true, []], text);
});

Deno.test("slips: a key's value in a guessed encoding is a problem, and a description is not", () => {
  const cyrillic = Buffer.from([0xc0, 0xf0, 0xf5, 0xe8, 0xe2]).toString("latin1");
  for (const lineEnd of ["\n", "\r\n", "\r"]) {
    const text = textOf(["Timeout: 1m", `Param: a=Line default=${cyrillic}`, "", cyrillic]);
    const { problems, enabled } = readHeader(Buffer.from(text.replaceAll("\n", lineEnd), "latin1"));
    assert.deepEqual([problems.map(({ line }) => line), enabled], [[4], true]);
    assert.match(problems[0].message, /save the file as UTF-8/);
  }
});

const GUARDS = [
  "Access: alice",
  "Access: alice, bob, ci",
  "Enabled: false",
  "WebhookSecret: deploy",
];
const LOOKALIKES = [..."АаСсЕеЅѕοｅ：;.꞉∶‹›＜＞⁄\\0l1I𝐀é"];
const ODD = [..."\u200b\u00a0\u0301\ufeff\u2028\t\n\r\0ﷺ😀"];

/** Every way of making one slip with `character` in `text`, from `start` up to `end`. */
function* slipsOf(text, start, end, character) {
  for (let at = start; at < end; at++) {
    const [before, here, after] = [text.slice(0, at), text[at], text.slice(at + 1)];
    yield* [before + after, before + character + here + after, before + character + after];
    yield before + after[0] + here + after.slice(1);
  }
}

Deno.test("slips: none in a guard's key, its colon or the tags lets in a caller who was refused", () => {
  fc.assert(
    fc.property(
      fc.constantFrom(...GUARDS),
      fc.constantFrom(": ", ":", " : "),
      fc.constantFrom("# ", "#", "// ", "-- ", " * ", ";; ", "REM ", "% ", "' ", ""),
      fc.subarray(["Category: A", "NotifyUrl: http://host/a", "Param: a=Line"]),
      fc.subarray(["Timeout: 1m", "", "Some text."]),
      fc.oneof(fc.stringMatching(/^[ -~]$/), fc.constantFrom(...LOOKALIKES, ...ODD)),
      (guard, colon, prefix, before, after, character) => {
        const line = guard.replace(": ", colon);
        const text = textOf([...before, line, ...after], prefix);
        const clean = read(text);
        const around = (part, length = part.length) => {
          const start = text.indexOf(part);
          return [...slipsOf(text, start, start + length, character)];
        };
        const slipped = [
          ...around(line, line.indexOf(":") + 1),
          ...around("<webact>"),
          ...around("</webact>"),
          text.replace("<webact>", `<webact>${character}`),
          ...["\n", `${prefix.trim()}\n`].map((blank) => text.replace(prefix + line, `${blank}$&`)),
        ];
        for (const variant of slipped) {
          const { enabled, access, webhookSecret } = read(variant);
          const same = clean.enabled && String(access) === String(clean.access) &&
            webhookSecret?.name === clean.webhookSecret?.name;
          assert.ok(!enabled || same, variant);
          // Stopped or not, its output stays hidden from those who may not see it.
          if (clean.access) {
            assert.ok(access?.every((name) => clean.access.includes(name)), variant);
          }
        }
      },
    ),
    { seed: 20_261_219, numRuns: 600 },
  );
});
