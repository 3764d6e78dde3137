import assert from "node:assert/strict";
import { HEADER_KEYS } from "../../../engine/header/keys.ts";
import { parseHeader } from "../../../engine/header/parse.ts";
import { argumentsFor } from "../../../engine/runs/params/arguments.ts";
import { warningsOnCallers } from "../../../engine/scripts/unknown-callers.ts";
import { knownCallers } from "../../../server/access/known-callers.ts";

const PARAMS = ["a=Line", "b=Line", "r=Line required", "d=Line default=x", "f=Files", "v=Boolean"];
const headerOf = (line, params = PARAMS) =>
  parseHeader(
    ["<webact>", line, ...params.map((param) => `Param: ${param}`), "</webact>"].join("\n"),
  );

Deno.test("a line that misleads gets a warning that says what to write, and keeps its meaning", () => {
  for (
    const [line, advice] of [
      ["Arguments: {a} {b}", /"a" is empty.*required or default=/],
      ["Arguments: -- {r} {a}/x /srv", /"a" is empty/],
      ["Arguments: --from {a} --all", /write --from=\{a\}/],
      ["Arguments: ~/conf", /not expanded/],
      ["Arguments: --in=$HOME", /not expanded/],
      ["Arguments: {r} > log", /no shell sees ">"/],
      ["Env: A=1 B=secret", /Env line for each/],
      ['Env: export A="1" B="secret"', /Env line for each/],
      ["Env: F=~/secret", /Write the path out/],
      ["Env: F=/secret:~/lib", /Write the path out/],
      ["Env: F=${BASE}/secret", /not expanded/],
      ["Env: F=$(cat secret)", /not expanded/],
      ["Env: F=secret # why", /comment/],
      ["Results: a.txt, out/", /Write "out\/\*\*"/],
      ["Results: .", /Write "\*\*"/],
    ]
  ) {
    const { problems, enabled } = headerOf(line);
    assert.deepEqual([problems.map(({ line, warning }) => [line, warning]), enabled], [
      [[2, true]],
      true,
    ], line);
    assert.match(problems[0].message, advice);
    assert.doesNotMatch(problems[0].message, /secret/);
  }
  assert.deepEqual(headerOf("Env: A=1 B=2").env, { A: "1 B=2" });
});

Deno.test("a line that says what it means gets no warning", () => {
  for (
    const line of [
      "Arguments: {r} {d} {a}",
      "Arguments: --a={a} {v:-v} if={b} {r}",
      "Arguments: {a} --all --depth {b}",
      "Arguments: {f} /srv",
      "Arguments: '~/x' '|' HEAD~1",
      'Env: A="1 B=2"',
      "Env: F='~/conf'",
      "Env: OPTS=-Xmx1g -Dx=y --z=1",
      "Env: URL=https://x.test/~me/?a=1&b=2#c",
      "Env: HASH=$2b$10$abc",
      "Results: out/** *.csv",
    ]
  ) assert.deepEqual(headerOf(line).problems, [], line);
});

Deno.test("an argument may be a negative number where its Param expects one", () => {
  const argumentsOf = (line, declaration) => {
    const { params, arguments: { words } } = headerOf(`Arguments: ${line}`, [
      declaration,
      "t=Line",
    ]);
    const bound = params.map((
      param,
    ) => [param.name, { param, text: param.name === "n" ? "-5" : "rf" }]);
    return argumentsFor(words, new Map(bound));
  };
  assert.deepEqual(argumentsOf("--offset {n} {n}d", "n=Number min=-10"), ["--offset", "-5", "-5d"]);
  assert.deepEqual(argumentsOf("{n}", "n=Number max=-1"), ["-5"]);
  for (
    const refused of [["{n}", "n=Number"], ["{n}", "n=Line min=-10"], [
      "{n}{t}",
      "n=Number min=-10",
    ]]
  ) {
    assert.throws(() => argumentsOf(...refused), /must not begin with -/);
  }
});

Deno.test("a header line without its comment prefix gets a warning, unless it is no code anyway", () => {
  const bare = "# <webact>\nParam: a=Line\n# </webact>";
  for (
    const [text, lines] of [
      [`#!/bin/sh\n${bare}`, [3]],
      ["// <webact>\n// Title: a\n\n  \n//\nProse.\n# More.\n</webact>", [6, 7, 8]],
      ["-- <webact>\nTitle: a\n-- </webact>", [2]],
      [`"""Does it."""\ncat <<E\nE\nrm /*\n# a <<B or """\n#=====\n${bare}`, [8]],
      ["## <webact>\n#Title: a\n  # Retry: 1\n## </webact>", []],
      ["<webact>\nTitle: a\n</webact>", []],
      ["/* <webact>\nTitle: a\n</webact> */", []],
      ["/**\n * <webact>\nTitle: a\n * </webact>\n */", []],
      ['""" <webact>\nTitle: a\n</webact> """', []],
      ["--[[ <webact>\nTitle: a\n</webact> ]]", []],
      ...['"""', ": <<'END'", "/*", "=begin", "<#", ": '", "exit 0", "__END__"]
        .map((start) => [`${start}\n${bare}`, []]),
    ]
  ) {
    const { problems, enabled } = parseHeader(text);
    const warned = problems.filter(({ message, warning }) => warning && /for code/.test(message));
    assert.deepEqual([warned.map(({ line }) => line), enabled], [lines, true], text);
  }
  assert.equal(parseHeader(bare).params.length, 1);
});

Deno.test("a name of Access gets a warning only if nothing can bring it", () => {
  const header = headerOf(`Access: ann, ci, bob, @ops, webact_${"x".repeat(43)}`);
  const local = { users: [{ name: "ann" }], tokens: [{ name: "ci", tokenHash: "sha256:0" }] };
  for (
    const [auth, warned] of [
      [undefined, '"ann" "ci" "bob" "@ops" one'],
      [local, '"bob" "@ops" one'],
      [{ ...local, proxy: { groupsHeader: "G" } }, '"bob" "@ops" one'],
      [{ proxy: { header: "U" } }, '"@ops"'],
      [{ proxy: { header: "U", groupsHeader: "G" } }, ""],
      [{ oidc: {} }, ""],
    ]
  ) {
    const warnings = warningsOnCallers(header, knownCallers({ auth }));
    assert.equal(warnings.map(({ message }) => message.split(" ")[1]).join(" "), warned);
  }
  assert.deepEqual(warningsOnCallers(headerOf("Access: public"), knownCallers({})), []);
});

Deno.test("each value that a key suggests is right for it", () => {
  for (const { name, suggests = {} } of HEADER_KEYS) {
    for (const value of Object.keys(suggests)) {
      assert.deepEqual(headerOf(`${name}: ${value}`).problems, [], `${name}: ${value}`);
    }
  }
});
