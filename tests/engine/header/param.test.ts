import assert from "node:assert/strict";
import fc from "fast-check";
import { checkValue } from "../../../engine/header/param-check.ts";
import { parseParam } from "../../../engine/header/param-declaration.ts";
import { paramVariable } from "../../../engine/header/param.ts";

const SEEDED = { seed: 7, numRuns: 300 };

Deno.test("param: a declaration reads back as it was written", () => {
  fc.assert(
    fc.property(
      fc.stringMatching(/^[a-z]+( [a-z]+)?$/),
      fc.mixedCase(fc.constant("number")),
      fc.integer(),
      fc.nat(),
      fc.stringMatching(/^[ -[\]-~]*$/),
      (name, format, min, span, help) => {
        const options = `required min=${min} max=${min + span} help="${
          help.replaceAll('"', '\\"')
        }"`;
        assert.deepEqual(
          parseParam(`${name}=${format} ${options}`),
          { name, format: "Number", checked: true, required: true, min, max: min + span, help },
        );
      },
    ),
    SEEDED,
  );
});

Deno.test("param: an accepted number is in range, and is the same number to a shell", () => {
  const param = parseParam("n=Number min=-5 max=100");
  fc.assert(
    fc.property(fc.stringMatching(/^[-+ ]?[0-9.ex]{1,4}$/), (text) => {
      const { value } = checkValue(param, text);
      return value === undefined ||
        (Number(value) === Number(text) && value >= -5 && value <= 100 &&
          !/^-?0[\dx]|[ +]/.test(value));
    }),
    SEEDED,
  );
  assert.deepEqual(checkValue(param, "010"), { value: "10" });
});

Deno.test("param: a pattern matches the whole value, and cannot hang the server", () => {
  assert.ok("fault" in checkValue(parseParam("a=Text pattern=a|b"), "ab"));
  assert.ok("fault" in checkValue(parseParam("a=Text pattern=(a+)+"), `${"a".repeat(60)}!`));
  assert.deepEqual(checkValue(parseParam("a=Line pattern=\\p{L}+"), "é"), { value: "é" });
});

Deno.test("param: variables are upper case, with _ for other characters", () => {
  assert.equal(paramVariable("dry-run é=1"), "WEBACT_PARAM_DRY_RUN___1");
});

Deno.test("param: after one of the original's formats, a remark leaves a plain field", () => {
  for (
    const remark of [
      " (number of days)",
      "(number of days)",
      " your gpg key",
      ", required for signing",
      " - pattern to search for",
      " (default: 30)",
      " max 30 days",
      " flags such as foo=bar",
      " # a comment",
    ]
  ) {
    assert.deepEqual(
      parseParam(`key=Password${remark}`),
      { name: "key", format: "Password", checked: false, required: false },
      remark,
    );
  }
  assert.equal(parseParam("Files to upload").format, "Files");
});

Deno.test("param: commas between options, and quotes around values, are not part of them", () => {
  for (
    const [declaration, expected] of [
      ["Line default=/srv/data, required", { default: "/srv/data", required: true }],
      ["Line, default=/srv/data,required", { default: "/srv/data", required: true }],
      ['Line required; default="a, b", max=9', { default: "a, b", required: true, max: 9 }],
      ["Line default=a,b pattern=\\w{1,2},b", { default: "a,b", pattern: "\\w{1,2},b" }],
      ["Line pattern=[a-z]+, min=1", { pattern: "[a-z]+", min: 1 }],
      ["Line default=, required", { default: ",", required: true }],
      ["Line default=“a b”", { default: "a b" }],
      ['Choice("x","y") default="y"', { choices: ["x", "y"], default: "y" }],
      ["Choice( 'x, 1' , 'y (old) z' ), required", { choices: ["x, 1", "y (old) z"] }],
      ["Choice(it's,f(x))", { choices: ["it's", "f(x)"] }],
      ["Choice(x|y)", { choices: ["x", "y"] }],
      ['Choice(["x", "y"])', { choices: ["x", "y"] }],
    ]
  ) {
    const param = parseParam(`a=${declaration}`);
    for (const [field, value] of Object.entries(expected)) {
      assert.deepEqual(param[field], value, declaration);
    }
  }
});

Deno.test("param: dates and times are read in the server's zone, and never guessed", () => {
  const moment = { now: Date.parse("2027-02-28T23:30:00.5Z"), timeZone: "Europe/Berlin" };
  for (
    const [format, text, expected] of [
      ["Date", "Today", "2027-03-01"],
      ["Date", "yesterday", "2027-02-28"],
      ["Date", "31.01.2027", "2027-01-31"],
      ["Date", "1.2.2027", "2027-02-01"],
      ["Date", "01/02/2027", /ambiguous/],
      ["Date", "2027-02-29", /calendar/],
      ["Date", "2027-01-31T10:00", /must be a date/],
      ["DateTime", "now", "2027-02-28T23:30:00Z"],
      ["DateTime", "today", "2027-02-28T23:00:00Z"],
      ["DateTime", "31.07.2027 9:30", "2027-07-31T07:30:00Z"],
      ["DateTime", "2027-01-31T09:30:15.25-05:00", "2027-01-31T14:30:15.25Z"],
      ["DateTime", "2027-01-31T09:30 02:00", "2027-01-31T07:30:00Z"],
      ["DateTime", "2027-01-31t09:30z", "2027-01-31T09:30:00Z"],
      ["DateTime", "2027-01-31T25:00", /must be a date and time/],
      ["DateTime", "01/02/2027 10:00", /ambiguous/],
      ["DateTime", "2027-03-28T02:30", /does not exist/],
      ["DateTime", "2027-10-31T02:30", /comes twice.*\+02:00.*\+01:00/],
    ]
  ) {
    const { value, fault } = checkValue(parseParam(`a=${format}`), text, false, moment);
    if (typeof expected === "string") assert.equal(value, expected, text);
    else assert.match(fault, expected);
  }
  fc.assert(
    fc.property(fc.date({ min: new Date(0), max: new Date(4e12), noInvalidDate: true }), (date) => {
      const { value } = checkValue(parseParam("a=DateTime"), date.toISOString(), false, moment);
      return Date.parse(value) === date.getTime();
    }),
    SEEDED,
  );
});

Deno.test("param: Choices and choices= are declared, and remarks with those words stay remarks", () => {
  for (
    const [declaration, expected] of [
      ["a=Choices(x,y,z) default=z,x min=1", { default: "z\nx", required: true }],
      ["a=Choice default=x,choices='my list.sh'", { default: "x", choicesFrom: "my list.sh" }],
      ["a=Date default=yesterday", { default: "yesterday" }],
      ["a=Line (choices=x or y)", { checked: false }],
      ["a=Line default=x,choices=y", { default: "x,choices=y" }],
      ["Text (such as sort=date)", { name: "", format: "Text" }],
      ["file date=Date", { name: "file date", format: "Date" }],
    ]
  ) assert.partialDeepStrictEqual(parseParam(declaration), expected);
  for (
    const [declaration, fault] of [
      ["Choices", /list the choices/],
      ["Choice choices=", /name of a script/],
      ["Choice(x) choices=y", /not both/],
      ["Line choices=y", /does not apply/],
      ["Choices(x,y) max=1.5", /whole numbers/],
      ["Choices(x,y) max=1 default=x,y", /at most 1/],
      ["Date default=01/02/2027", /ambiguous/],
    ]
  ) assert.throws(() => parseParam(`a=${declaration}`), fault);
});
