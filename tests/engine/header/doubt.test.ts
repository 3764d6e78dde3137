import assert from "node:assert/strict";
import { parseHeader } from "../../../engine/header/parse.ts";
import { ambiguousLinesIn } from "../../../engine/scripts/ambiguous-lines.ts";

const headerOf = (text) => parseHeader(`<webact>\nTitle: A\n${text}\n</webact>\n`);

const KNOWN = { secrets: new Map([["db", ""]]), callers: { names: ["ann", "bob", "admin"] } };

function verdictOn(text) {
  const header = headerOf(text);
  if (!header.enabled || ambiguousLinesIn(header, KNOWN).length > 0) return "stops";
  if (header.problems.length === 0) return "fine";
  return header.problems.every(({ warning }) => warning) ? "warns" : "problem";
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
    warns: [
      "Secret: do not share this output",
      "Secret: the db key.",
      "Secret: none",
      "Secret: see vault",
      "Secret: /etc/app/key",
      "Secret: API key is in the vault",
    ],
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

Deno.test("header: doubt about Approve stops the script, and prose stays prose", () => {
  assert.deepEqual(headerOf("approve: ann, @ops\nApprove: [bob, ann]").approve.names, [
    "ann",
    "@ops",
    "bob",
  ]);
  expect({
    fine: [
      "Approve pending orders in the shop",
      "Approve payroll",
      "Approve orders, refunds",
      "Approves the open orders.",
      "\nApprove refund",
      "\nApprove: ask the owner before you run this.",
      "\nApproved: 2024",
      "\nApproval: finance",
      "Preview: list.sh",
      "Preview: 'my list.sh'",
      "Preview the newsletter",
    ],
    warns: [
      "Approve: ask the admin before you run this",
      "Approve: pending invoices",
      "\nApprove: Finance",
      "Approve: only after checking with finance",
      "Preview: shows what is in the queue",
      "Preview: https://example.org/a.html",
      "\nPreview: list.sh",
    ],
    problem: ["Approved: 2024", "Approval: none", "Approver: Jane Doe"],
    stops: [
      "Approve:",
      "Approve: true",
      "Approve: public",
      "Approve: ann bob carl dave",
      "Approve: ann or bob",
      "Approve: ann or the lead on duty",
      "Approve: carl and bob",
      "Approve: ann bob.",
      "Approve: ann # she knows",
      "Approve: anyone in the group @ops",
      "Approve: ann,\n  bob",
      "Approve ann",
      "Approve ann, bob",
      "Approve = ann",
      "Aprove: ann",
      "Approver: ann",
      "Approvers: ann, bob",
      "Approval: ann",
      "\nApprove: ann",
      "\nApprove @ops",
    ],
  });
});

Deno.test("header: doubt about a Lock stops the script, and prose stays prose", () => {
  assert.equal(headerOf("lock: 'Restic repo'").lock, "restic repo");
  assert.equal(headerOf("Lock: none").lock, undefined);
  expect({
    fine: [
      "Lock accounts",
      "Lock the front door",
      "Locks the door.",
      "\nLock: front door only",
      "Lock: ~/.lock",
      "Lock:",
    ],
    warns: ["Lock: the front door, at night", "Lock: a b", "Lock = a", "\nLock: a"],
    problem: ["Locks: a"],
    stops: ["Lock: a, b", "Lock: a # why", "Lock: a\nLock: b"],
  });
});

Deno.test("header: RunOn takes all and at-once, and all by itself is still a label", () => {
  const runOn = (value) => ({ ...headerOf(`RunOn: ${value}`).runOn, line: 0 });
  assert.deepEqual(runOn("all"), { label: "all", line: 0 });
  assert.deepEqual(runOn("ALL  'Web', At-Once = 02"), {
    label: "web",
    all: true,
    atOnce: 2,
    line: 0,
  });
  expect({
    fine: ["RunOn: all web", "Run on all servers"],
    stops: [
      "all web db",
      "all web at-once=0",
      "all web atonce=2",
      "web at-once=2",
      "all at-once=2",
      "all web\n  at-once=2",
    ]
      .map((value) => `RunOn: ${value}`).concat("RunOn all web"),
  });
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
