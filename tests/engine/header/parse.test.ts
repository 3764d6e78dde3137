import assert from "node:assert/strict";
import { Buffer } from "node:buffer";
import fc from "fast-check";
import { HEADER_KEYS } from "../../../engine/header/keys.ts";
import { parseHeader } from "../../../engine/header/parse.ts";
import { cleanSource, headText } from "../../../engine/scripts/source.ts";

const SEEDED = { seed: 20_240_213, numRuns: 300 };
const textOf = (lines, prefix = "# ") =>
  ["#!/bin/sh", ...["<webact>", ...lines, "</webact>"].map((line) => prefix + line), ""].join("\n");
const parse = (...lines) => parseHeader(textOf(lines));

Deno.test("header: every key is read", () => {
  const header = parse(
    "enabled : TRUE",
    "Schedule:Mon 08:00",
    "CatchUp: true",
    "Category: A",
    "Param: a b=text",
    "SuccessCode: 0, 3",
    "BadReturnCode: 2",
    "SentSdtErr: onerror",
    "ContentType: text/html; charset=utf-8",
    "Timeout: 1h30m",
    "Concurrency: replace",
    "Retry: 2",
    "RetryDelay: 90s",
    "NotifyMail: A <a@x.test>, b@x.test",
    "NotifyErrorMail: c@x.test",
    "NotifySubject: Re: this",
    "NotifyUrl: https://x.test/a",
    "NotifyErrorUrl: https://x.test/b",
    "Access: alice, ci",
    "WebhookSecret: deploy",
    "",
    "Text",
    "    indented",
  );
  assert.deepEqual(header.problems, []);
  assert.partialDeepStrictEqual(header, {
    enabled: true,
    schedules: [{ text: "Mon 08:00", line: 4 }],
    catchUp: true,
    categories: ["A"],
    params: [{ name: "a b", format: "Text", checked: false }],
    successCodes: [0, 3],
    badInputCodes: [2],
    sendStderr: "OnError",
    contentType: "text/html; charset=utf-8",
    timeout: 5_400_000,
    concurrency: "Replace",
    retries: 2,
    retryDelay: 90_000,
    notifyMail: [{ name: "A", address: "a@x.test" }, { address: "b@x.test" }],
    notifyErrorMail: [{ address: "c@x.test" }],
    notifySubject: "Re: this",
    notifyUrls: [{ url: "https://x.test/a" }],
    notifyErrorUrls: [{ url: "https://x.test/b" }],
    access: ["alice", "ci"],
    webhookSecret: { name: "deploy" },
    description: "Text\n    indented",
  });
});

Deno.test("header: a mistake has its line, and stops the script only where it leaves doubt", () => {
  for (
    const [lines, line, message, runs] of [
      [["Catgory: A"], 3, /Unknown key "Catgory"; the nearest is Category/, true],
      [["Timeout: soon"], 3, /"soon" is not a duration/, true],
      [["Schedule: 25:00"], 3, /hour 25 is not in 0..23/, true],
      [["NotifyMail: a@x.test b@x.test"], 3, /put commas between/, true],
      [["NotifyUrl: hooks.test/secret"], 3, /^NotifyUrl: the value is not one http/, true],
      [["Text", "Schedule: daily"], 4, /Schedule has no effect in the description/, true],
      [["Param: a=Lien"], 3, /write name=Format/, true],
      [["Enabled: yes"], 3, /"yes" is not one of true, false/, false],
      [["Enabled:"], 3, /not one of true, false/, false],
      [["Enabled: true", "Enabled: false"], 4, /given twice/, false],
      [["Enabled = false"], 3, /no effect in the description/, false],
      [["Disabled: true"], 3, /the nearest is Enabled/, false],
      [["Acess: alice"], 3, /the nearest is Access/, false],
      [["Access: alice bob"], 3, /commas/, false],
      [["Access: public, alice"], 3, /not both/, false],
      [["Category: A", "", "Access: alice"], 5, /no effect in the description/, false],
      [["Param: n=Number min=x"], 3, /not a number/, false],
      [["Param: n=Number default=0 min=1"], 3, /the default must be at least 1/, false],
      [["Param: a-b=Number", "Param: a_b=Number"], 4, /would share WEBACT_PARAM_A_B/, false],
    ]
  ) {
    const { problems, enabled } = parse(...lines);
    assert.deepEqual([problems.map(({ line }) => line), enabled], [[line], runs], String(lines));
    assert.match(problems[0].message, message);
  }
});

Deno.test("header: one that is not closed within 64 KiB stops the script, for all but admins", () => {
  const text = textOf(["Access: alice", ...Array(7000).fill("0123456789")]);
  const { enabled, access, problems } = parseHeader(headText(Buffer.from(text)));
  assert.deepEqual([enabled, access, problems[0].line], [false, [], 2]);
  assert.match(problems[0].message, /not closed/);
});

Deno.test("header: a stray byte garbles no other line", () => {
  const bytes = Buffer.concat([
    Buffer.from(textOf(["Category: Größe"])),
    Buffer.from([0x23, 0xff]),
  ]);
  assert.deepEqual(parseHeader(headText(bytes)).categories, ["Größe"]);
});

Deno.test("header: prefix, key case, line ends and encoding change nothing", () => {
  const words = fc.stringMatching(/^[a-zé]{1,8}( [a-zü]{1,8}){0,3}$/);
  fc.assert(
    fc.property(
      words,
      words,
      fc.constantFrom("# ", "// ", "-- ", " * ", ";; ", ""),
      fc.mixedCase(fc.constant("category")),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.constantFrom(["", "utf8"], ["\ufeff", "utf8"], ["\ufeff", "utf16le"], ["", "utf16le"], [
        "",
        "latin1",
      ]),
      (category, description, prefix, key, lineEnd, [mark, encoding]) => {
        const text = textOf([`${key}: ${category}`, "", description], prefix);
        const bytes = Buffer.from(mark + text.replaceAll("\n", lineEnd), encoding);
        assert.deepEqual(
          parseHeader(headText(bytes)),
          parse(`Category: ${category}`, "", description),
        );
        assert.equal(Buffer.from(cleanSource(bytes)).toString(), text);
      },
    ),
    SEEDED,
  );
});

Deno.test("header: no text makes it throw, and each problem points at a line of the header", () => {
  const fragment = fc.oneof(
    fc.string({ unit: "binary-ascii", maxLength: 6 }),
    fc.constantFrom(
      "a=",
      "Choice(",
      "Number ",
      "pattern=",
      '"',
      "*-*-* ",
      "..",
      "/0",
      "<a@b>",
      "1e999",
    ),
  );
  const line = fc.tuple(fc.constantFrom(...HEADER_KEYS.map(({ name }) => name)), fc.array(fragment))
    .map(([key, fragments]) => `${key}: ${fragments.join("").replace(/[\r\n]/g, "")}`);
  fc.assert(
    fc.property(
      fc.array(line),
      (lines) => parse(...lines).problems.every(({ line }) => line >= 3 && line < 3 + lines.length),
    ),
    SEEDED,
  );
});

Deno.test("header: no long run of one piece makes reading it blow up", () => {
  const pieces = [" ", '"a" ', "(", "a=", "1", ",", "\r", "*", "min 1 ", "\n# min=1", "<webact>"];
  for (
    const start of [
      ...HEADER_KEYS.map(({ name }) => `${name}: `),
      "Param: a=Choice(",
      "Param: a=Line ",
    ]
  ) {
    for (const piece of pieces) {
      const text = textOf([`${start}${piece.repeat(15_000 / piece.length)}!`]);
      assert.ok(parseHeader(headText(Buffer.from(text))).present);
    }
  }
});
