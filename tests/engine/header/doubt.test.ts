import assert from "node:assert/strict";
import { parseHeader } from "../../../engine/header/parse.ts";

const headerOf = (text) => parseHeader(`<webact>\nTitle: A\n${text}\n</webact>\n`);

function verdictOn(text) {
  const { enabled, problems } = headerOf(text);
  if (!enabled) return "stops";
  return problems.length === 0
    ? "fine"
    : problems.every(({ warning }) => warning)
    ? "warns"
    : "problem";
}

function expect(verdicts) {
  for (const [verdict, texts] of Object.entries(verdicts)) {
    for (const text of texts) assert.equal(verdictOn(text), verdict, text);
  }
}

Deno.test("header: doubt about a Secret stops the script, and prose stays prose", () => {
  expect({
    fine: [
      "Secret: A=db\nsecret : B = 'the key'\nSecret: A=db",
      "Secret rotation for the shop",
      "Secrets are read from the vault.",
      "\nSecret: do not share this output",
      "\nSecret: none",
      "Secret Santa",
    ],
    warns: ["Secret: do not share this output", "Secret: the API key."],
    stops: [
      "Secret:",
      "Secret: db",
      "Secret: PGPASSWORD db",
      "Secret: PGPASSWORD from db",
      "Secret: A=db B=key",
      "Secret: A=db\nSecret: A=key",
      "Secret: A=db\n  B=key",
      "Secret: WEBACT_USER=db",
      "Secret A=db",
      "Secrets: A=db",
      "Secert: A=db",
      "\nSecret: A=db",
    ],
  });
  assert.equal(headerOf("\nSecret: A=hunter2").description, "");
});

Deno.test("header: masked is an option of a Password, and a remark stays one", () => {
  for (const options of ["masked", "MASKED required", "required, masked", "min=4,masked"]) {
    assert.equal(headerOf(`Param: pin=Password ${options}`).params[0].masked, true, options);
  }
  expect({
    fine: ["Param: pin=Password masked in the form"],
    warns: ["Param: pin=Password (masked)", "Param: pin=Line masked"],
    stops: [
      "Param: pin=Password maskd",
      "Param: pin=Password masked=yes",
      "Param: n=Number masked",
    ],
  });
});
