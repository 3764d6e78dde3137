import assert from "node:assert/strict";
import { isAlive, testWith } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { until } from "../support/wait.ts";
import { gate, sh, startServer, webact } from "../support/webact.ts";

const bash = (body) => sh(body).replace("/bin/sh", "/usr/bin/env bash");
const python = (body, ...keys) => sh(body, ...keys).replace("/bin/sh", "/usr/bin/env python3");

testWith(["bash"], "a filter's lines are all kept, though the script has exited", async () => {
  const filter =
    'exec > >(while read -r l; do case $l in *0) sleep 0.1;; esac; echo "12:00:00 $l"; done) 2>&1';
  await using server = await borrowServer({
    scripts: { job: bash(`${filter}; seq 100; echo ERROR; exit 1`) },
  });
  const lines = (await server.runsync("job")).text.trimEnd().split("\n");
  assert.deepEqual([lines.length, lines.at(-1).slice(9)], [101, "ERROR"]);
  assert.partialDeepStrictEqual((await server.runs())[0], { truncated: false, reason: null });
});

Deno.test("a run says when later output was dropped, and does not fail for it", async () => {
  await using server = await startServer({
    scripts: {
      quiet: sh(`(${gate()}; echo late) & echo done`),
      chatty: sh("(for i in $(seq 200); do echo $i; sleep 0.05; done) &"),
    },
  });
  await server.runsync("quiet");
  assert.equal((await server.get("runs/1")).truncated, false);
  server.open();
  const chatty = await webact(["run", "chatty", "--url", server.url]);
  assert.equal(chatty.code, 0);
  assert.match(chatty.stderr, /later output was dropped/);
  await server.restart();
  for (const run of await server.runs()) {
    assert.partialDeepStrictEqual(run, { state: "succeeded", truncated: true, lateOutput: true });
  }
});

testWith(["python3"], "what Python prints shows while it hangs", async () => {
  await using server = await startServer({
    scripts: { job: python("import time; print('begun'); time.sleep(120)") },
    launcher: ["env", "-u", "PYTHONUNBUFFERED"],
  });
  await server.printed(await server.run("job"), /begun/);
});

testWith(
  ["python3"],
  "a process whose main thread has exited is stopped like any other",
  async () => {
    const body = `import ctypes, os, threading, time
print(os.getpid()); threading.Thread(target=time.sleep, args=(120,)).start()
ctypes.CDLL(None).pthread_exit(None)`;
    await using server = await borrowServer({ scripts: { job: python(body) } });
    const id = await server.run("job");
    const [pid] = await server.printed(id, /\d+/);
    await until(async () => !await isAlive(pid));
    await server.cancel(id);
    assert.partialDeepStrictEqual(await server.finished(id), {
      state: "cancelled",
      signal: "SIGTERM",
    });
  },
);

Deno.test({
  name: "death by a real-time signal is recorded as that",
  ignore: Deno.build.os !== "linux",
  async fn() {
    await using server = await borrowServer({ scripts: { job: sh("echo begun; kill -34 $$") } });
    assert.equal((await server.runsync("job")).text, "begun\n");
    assert.partialDeepStrictEqual((await server.runs())[0], {
      returnCode: 162,
      signal: "SIG34",
      reason: null,
    });
  },
});
