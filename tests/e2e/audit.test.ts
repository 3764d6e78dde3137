import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { csvLine } from "../../server/csv.ts";
import { bearer, PASSWORD, token, tokenOf, user } from "../support/accounts.ts";
import { becomes } from "../support/wait.ts";
import { HANG, json, sh, startServer, webact } from "../support/webact.ts";

const AUTH = {
  users: [user("ann", "viewer")],
  tokens: ["admin", "operator"].map((role) => token(role, role)),
};
const as = (name) => ({ headers: bearer(name) });
const sha256 = (text) => createHash("sha256").update(text).digest("hex");

Deno.test("the audit log has each deed, outlives the script, and counts a flood", async () => {
  const first = sh("true", "Param: pin=Password", "Param: note=Line");
  await using server = await startServer({
    config: { auth: AUTH, history: { "keep-runs": 1 } },
    scripts: { "a.sh": first, "hang.sh": sh(HANG), "gone.sh": sh("true") },
  });
  server.headers = as("admin").headers;
  const entries = async (query = "") => (await server.get(`audit?${query}`)).entries.reverse();
  const post = (path, init) => server.call(path, { method: "POST", ...init });

  await server.runsync("a.sh", { query: "?pin=open-sesame&note=hi", ...as("operator") });
  await server.cancel(await server.run("hang.sh"));
  await post("scripts/a.sh/pause", json({ reason: "=1+1" }));
  await server.get("scripts/a.sh/pause", { method: "DELETE" });
  await server.get("scripts/a.sh?message=%3Dcmd", { method: "PUT", body: sh("false") });
  const failed = await server.finished(await server.run("a.sh"));
  assert.deepEqual([failed.sha256, failed.scriptChanged], [sha256(sh("false")), true]);
  await post("scripts/a.sh/rename", json({ name: "b.sh" }));
  // Written in place, it could be seen empty.
  Deno.renameSync(server.write(".b.sh", first), server.directory.at("scripts/b.sh"));
  assert.equal((await server.finished(await server.run("b.sh"))).scriptChanged, false);
  await server.get("scripts/b.sh", { method: "DELETE" });
  await post("session", json({ name: "open-sesame", password: "x" }));
  await post("session", json({ name: "ann", password: PASSWORD }));
  await server.reload({ auth: AUTH });
  await server.stop();
  server.write("hang.sh", sh("true"));
  Deno.removeSync(server.directory.at("scripts/gone.sh"));
  await server.start();

  const onDisk = async () =>
    (await entries("action=changed-on-disk")).map(({ script, detail }) => `${script} ${detail}`);
  await becomes(onDisk, [
    `b.sh Changed; now SHA-256 ${sha256(first)}`,
    `hang.sh Changed; now SHA-256 ${sha256(sh("true"))}`,
    "gone.sh Removed",
  ]);
  const deeds = (await entries()).filter(({ action }) => action !== "changed-on-disk");
  assert.deepEqual(deeds.map(({ user, action, script }) => `${user} ${action} ${script}`), [
    "operator run a.sh",
    ...["run hang.sh", "cancel hang.sh"].map((deed) => `admin ${deed}`),
    ...["pause", "resume", "save", "run", "rename"].map((action) => `admin ${action} a.sh`),
    ...["run b.sh", "delete b.sh"].map((deed) => `admin ${deed}`),
    "null sign-in-failed null",
    "ann sign-in null",
    "null reload null",
  ]);
  assert.deepEqual([deeds[0].address, deeds[0].detail], [
    "127.0.0.1",
    'Run 1; note="hi"; pin is not shown',
  ]);
  assert.doesNotMatch(await server.everythingKept(), /sesame/);

  for (let call = 0; call < 30; call++) await server.runsync("hang.sh", as("operator"));
  const flood = await entries("user=operator&script=hang.sh&since=1h");
  assert.deepEqual(flood.map(({ count }) => count), [...Array(10).fill(1), 20]);
  const { next } = await server.get("audit?script=a.sh&limit=5");
  assert.deepEqual((await entries(`script=a.sh&before=${next}`)).map(({ user }) => user), [
    "operator",
  ]);
  assert.deepEqual(await entries("until=1h"), []);
  assert.match(await server.get("audit?format=csv"), /"pause","a.sh","'=1\+1","1"\r\n/);

  const { stdout } = await webact([
    "audit",
    "--action",
    "rename",
    "--url",
    server.url,
    "--token",
    tokenOf("admin"),
  ]);
  assert.match(stdout, /admin +127.0.0.1 +rename +a.sh +To b.sh\n$/);
});

Deno.test("no cell of the CSV file can become a formula", () => {
  assert.equal(
    csvLine(["=A1", " +1", "-2", "@x", 'a;"=b', "a\n=b", "a-b=c", null]),
    `"'=A1","' +1","'-2","'@x","a;'""=b","a\n'=b","a-b=c",""\r\n`,
  );
});
