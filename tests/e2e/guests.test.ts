// What a guest learns of others. Which routes they have is in access-table.test.ts.
import assert from "node:assert/strict";
import { basic, bearer, token, tokenOf, user } from "../support/accounts.ts";
import { signOnAs, startSignOn } from "../support/provider.ts";
import { until } from "../support/wait.ts";
import { HANG, idOf, sh, webact } from "../support/webact.ts";

const NAMED = "Access: ann, bot, @sales";

Deno.test("guests", async (test) => {
  await using signOn = await startSignOn({
    scripts: {
      report: sh(
        'echo "for $WEBACT_USER in run $WEBACT_RUN_ID"',
        ...["Title: Sales report", NAMED, "Cache: 1h", "Schedule: 2090-01-01"],
        ...["NotifyErrorMail: boss@example.test"],
      ),
      follower: sh("true", NAMED, "After: report"),
      slow: sh(HANG, NAMED, "Concurrency: Replace"),
      flaky: sh("false", NAMED, "Retry: 1", "RetryDelay: 10ms"),
      asks: sh("true", NAMED, "Param: site=Choice choices=lister"),
      lister: sh("echo private >&2; false", NAMED),
      plain: sh("true"),
      open: sh("echo anyone", "Access: public"),
    },
    accounts: { both: { groups: ["sales", "staff"] }, onlooker: { groups: ["staff"] } },
    oidc: { roles: { viewer: ["staff"], guest: ["sales"] } },
    auth: {
      users: [user("ann", "guest")],
      tokens: [token("root", "admin"), token("bot", "guest"), token("ci", "operator")],
      proxy: { header: "X-User", trusted: ["127.0.0.0/8"], role: "guest" },
    },
  });
  await signOn.startProvider();
  const { server } = signOn;
  server.headers = bearer("root");
  const ann = { headers: basic("ann") };
  const namesake = { headers: { Authorization: "", "X-User": "ann" } };
  const idsOf = async (caller, query = "") =>
    (await server.get(`runs?${query}`, caller)).runs.map(({ id }) => id);

  await test.step("a script tells nothing of its schedule, recipients or others' runs", async () => {
    await server.runsync("report");
    await server.get("scripts/report/pause", { body: JSON.stringify({ reason: "Boss away" }) });
    const theirs = await server.run("slow");
    // An admin's list is remembered, and must not be what the guest gets.
    await server.get("scripts");
    const { text, json: scripts } = await server.call("scripts", ann);
    assert.deepEqual(
      scripts.map(({ script }) => script.name),
      ["asks", "flaky", "follower", "lister", "report", "slow"],
    );
    assert.doesNotMatch(
      text,
      /boss|2090|root|"(running|executing)":[^0]|"output":[^n]|"after":\["/i,
    );
    assert.deepEqual(await server.get("scripts/report", ann), scripts[4]);
    assert.deepEqual(await idsOf(ann, "user=root"), []);
    assert.equal((await server.call("runs?q=root", ann)).status, 403);
    await server.cancel(theirs);
    await server.get("scripts/report/pause", { method: "DELETE" });
  });

  await test.step("a namesake, a cache, a repeat and a chain give no other's run", async () => {
    const ids = [];
    for (const key of [{}, { "Idempotency-Key": "k" }]) {
      for (const { headers } of [ann, namesake]) {
        const ask = async () =>
          idOf(await server.runsync("report", { headers: { ...headers, ...key } }));
        ids.unshift(await ask());
        assert.equal(await ask(), ids[0]);
      }
    }
    assert.deepEqual(await idsOf(ann), [ids[1], ids[3]]);
    assert.deepEqual(await idsOf(namesake, "script=report"), [ids[0], ids[2]]);
    assert.equal((await server.call(`runs/${ids[0]}`, ann)).status, 404);
    assert.equal((await server.get(`runs/${ids[1]}`)).followers.length, 1);
    const { followers, chain, sha256 } = await server.get(`runs/${ids[1]}?chain=true`, ann);
    assert.deepEqual([followers, chain.length, sha256], [[], 1, null]);
  });

  await test.step("a retry is theirs, and a listing is not", async () => {
    await server.run("flaky", namesake);
    await until(async () => (await idsOf(namesake, "script=flaky")).length === 2);
    assert.deepEqual(await idsOf(ann, "script=flaky"), []);
    const { status, text } = await server.call("scripts/asks/choices/site", ann);
    assert.equal(status, 503);
    assert.doesNotMatch(text, /private|lister|run \d/);
    assert.deepEqual(await idsOf(ann, "script=lister"), []);
  });

  await test.step("a reason names no other run or person", async () => {
    const reasonOf = async (id) => {
      await server.finished(id);
      return (await server.get(`runs/${id}`, ann)).reason;
    };
    const first = await server.run("slow", ann);
    const { running, queued } = (await server.get("scripts/slow", ann)).script;
    assert.equal(running + queued, 1);
    const forced = await server.call(`runs/${first}/cancel?force=true`, { method: "POST", ...ann });
    assert.equal(forced.status, 403);
    const second = await server.run("slow", ann);
    await server.cancel(second);
    assert.equal(await reasonOf(first), "Replaced by a later run");
    assert.equal(await reasonOf(second), "Cancelled by someone else");
  });

  await test.step("a public script is theirs only as it is anyone's", async () => {
    const answer = await server.runsync("open", ann);
    assert.equal(answer.text, "anyone\n");
    for (const path of ["scripts/open", `runs/${idOf(answer)}`, "scripts/plain/runsync"]) {
      assert.equal((await server.call(path, ann)).status, 404, path);
    }
  });

  await test.step("a viewer who is a guest too runs what names them, and cancels their own", async () => {
    const as = async (name) => (
      { headers: { Authorization: "", ...(await signOnAs(signOn, name)).session } }
    );
    const [both, onlooker] = [await as("both"), await as("onlooker")];
    const post = async (path, caller) =>
      (await server.call(path, { method: "POST", ...caller })).status;
    const { role, alsoGuest } = await server.get("session", both);
    assert.deepEqual([role, alsoGuest], ["viewer", true]);
    const others = await server.run("slow");
    assert.equal(await post(`runs/${others}/cancel`, both), 403);
    assert.equal(await post(`runs/${await server.run("slow", both)}/cancel`, both), 200);
    assert.equal(await post("scripts/plain/run", both), 403);
    assert.equal(await post("scripts/slow/pause", both), 403);
    assert.equal(await post("scripts/slow/run", onlooker), 404);
    const { script, output } = await server.get("scripts/report", both);
    assert.ok(script.namesCaller && output.runCount > 0);
  });

  await test.step("an admin is told who can see and run a script", async () => {
    const grants = async (name) =>
      (await server.get(`scripts/${name}`)).access.map(({ kind, name, role, alsoIn, runs }) =>
        [kind, name, role, alsoIn, runs && "runs"].filter(Boolean).join(" ")
      );
    assert.deepEqual(await grants("report"), [
      ...["user ann guest runs", "token root admin runs", "token bot guest runs"],
      ...["proxy ann guest runs", "proxy bot guest runs"],
      ...["oidc @sales viewer staff", "oidc @sales guest runs"],
    ]);
    assert.deepEqual(await grants("plain"), [
      "token root admin runs",
      "token ci operator runs",
      "oidc @staff viewer",
    ]);
    assert.equal((await grants("open")).at(-1), "anonymous none runs");
    assert.equal((await server.get("scripts/plain", { headers: bearer("ci") })).access, undefined);
  });

  await test.step("the client commands work with a guest's token", async () => {
    const env = { WEBACT_URL: server.url, WEBACT_TOKEN: tokenOf("bot") };
    const printed = async (...args) => (await webact(args, { env })).stdout;
    const output = await printed("run", "report");
    assert.match(output, /^for bot/);
    assert.equal(await printed("logs", "report"), output);
    assert.match(await printed("list"), /^report +Sales report$/m);
    assert.match(await printed("show", "report"), /Sales report.*succeeded/s);
  });

  await test.step("a script that stops naming them takes their runs along", async () => {
    server.write("report", sh("true"));
    assert.deepEqual(await idsOf(ann, "script=report"), []);
  });

  await test.step("nobody is a guest without a name", async () => {
    await server.reload({ auth: { anonymous: "guest" } });
    await until(() => server.log.includes("auth.anonymous cannot be guest"));
  });
});
