import assert from "node:assert/strict";
import { becomes, until } from "../support/wait.ts";
import { form, gate, sh, startServer } from "../support/webact.ts";

const [FIRST, SECOND] = ["correct horse/battery", "staple-2-staple"];

Deno.test("a Secret goes to one script, and stays out of all that is kept", async () => {
  await using server = await startServer({
    config: { secrets: { db: FIRST, pin: "123" } },
    scripts: {
      "dump.sh": sh(
        `printf 'x%sx %.7s' "$PG" "$PG"; ${gate()}; echo "\${PG#correct}"; echo "$PG" | base64 >&2`,
        "Secret: PG=db",
        "Concurrency: Queue",
      ),
      "after.sh": sh('cat "$WEBACT_AFTER_STDOUT"; echo "[$PG]"', "After: dump.sh"),
      "length.sh": sh(
        `touch "$TEST_DIR/began"; ${gate("reloaded")}; echo \${#PG} $PG`,
        "Secret: PG=db",
        "Concurrency: Queue",
      ),
      "pasted.sh": sh("echo ran", "Secret: PG=hunter2hunter2", "After: length.sh"),
      "short.sh": sh("true", "Secret: PIN=pin"),
      "form.sh": sh(
        'echo "$WEBACT_PARAM_PIN."; cat "$2"; [ -z "$(grep other "$1")" ] || cat "$1"',
        "Param: pin=Password required masked",
      ),
    },
  });
  const id = await server.run("dump.sh");
  await becomes(() => server.get(`runs/${id}/stdout`), "x***x ");
  server.open();
  const [follower] = (await server.finished(id)).followers;
  await server.finished(follower);
  assert.equal(await server.get(`runs/${id}/stderr`), "***\n");
  assert.equal(await server.get(`runs/${follower}/stdout`), "x***x ***\n[]\n");

  const [early, late] = [await server.run("length.sh"), await server.run("length.sh")];
  await until(() => server.directory.list("").includes("began"));
  await server.reload({ secrets: { db: SECOND, pin: "123" } });
  server.open("reloaded");
  const [refused] = (await server.finished(late)).followers;
  assert.equal(await server.get(`runs/${early}/stdout`), `${FIRST.length} ***\n`);
  assert.equal(await server.get(`runs/${late}/stdout`), `${SECOND.length} ***\n`);

  assert.match((await server.finished(refused)).reason, /no entry under secrets .* for PG/);
  assert.equal((await server.runsync("pasted.sh")).status, 409);
  assert.match((await server.script("pasted.sh")).problems[0].message, /for PG. It will not run/);
  assert.match((await server.script("short.sh")).problems[0].message, /under six characters/);
  assert.doesNotMatch(JSON.stringify(await server.get("scripts")), /hunter2/);

  assert.equal((await server.runsync("form.sh", form(["pin", "open sesame"]))).text, "***.\n***");
  const both = { ...form(["pin", "open sesame"]), query: "?pin=other-sesame" };
  assert.equal((await server.runsync("form.sh", both)).status, 200);
  const long = await server.runsync("form.sh", form(["pin", "x".repeat(4097)]));
  assert.match(long.json.error.message, /at most 4 KiB, to be masked/);
  await server.get("runs?q=anything");
  assert.doesNotMatch(await server.everythingKept(), /battery|staple|sesame|hunter2/);
});
