import assert from "node:assert/strict";
import { testWith } from "../support/machine.ts";
import { becomes, until } from "../support/wait.ts";
import { sh } from "../support/webact.ts";
import { startFleet, startWorker } from "../support/workers.ts";

testWith(["nats-server"], "workers look for Needs, and say why they take no runs", async () => {
  await using fleet = await startFleet({
    scripts: { job: sh("", "RunOn: backup", "Needs: sh, own-tool") },
    labels: { nas: ["backup"], pi: ["backup"] },
    workerConfig: { "extra-path": ["/bin", "bin"] },
    relayed: false,
  });
  const { server, broker, workers: { nas, pi } } = fleet;
  const listed = async () => (await server.get("attention")).items.map(({ message }) => message);
  const lacks = (worker) =>
    `It lacks what it needs on the worker ${worker}: "own-tool" is not on the PATH. ` +
    "Provide that, or mend its Needs";
  await becomes(listed, [lacks("nas"), lacks("pi")]);
  const draft = sh("", "RunOn: pi", "Needs: sh, ./lib.sh");
  await until(async () =>
    /on the worker pi: .*not exist in the server's script-dir/.test(
      (await server.call("check", { body: draft })).text,
    )
  );

  pi.directory.write("bin/own-tool", "", 0o755);
  Deno.removeSync(nas.directory.at("tmp"));
  nas.directory.write("tmp", "");
  const broken =
    "The worker nas cannot take runs: tmp-dir cannot be written. Mend that on its machine";
  await becomes(listed, [broken, lacks("nas")]);

  assert.partialDeepStrictEqual((await server.get("workers")).workers[0], {
    slots: 0,
    fault: "tmp-dir cannot be written",
  });
  await until(() => /Taking no runs.*tmp-dir cannot be written/.test(nas.log));
  for (let count = 0; count < 3; count++) {
    assert.equal((await server.finished(await server.run("job"))).worker, "pi");
  }
  server.write("pinned", sh("", "RunOn: nas"));
  const waiting = await server.run("pinned");
  await becomes(
    async () => (await server.get(`runs/${waiting}`)).reason,
    "Waiting: the worker nas cannot take runs: tmp-dir cannot be written",
  );

  await using twin = await startWorker("pi", broker.url);
  await until(async () => /pi is refused: another worker named pi/.test(await listed()));
  await twin.stop();

  // A server that has heard from nobody knows no better than the last.
  await until(async () => (await server.everythingKept()).includes("directories nas"));
  await nas.stop();
  await server.restart();
  assert.deepEqual((await listed()).filter((text) => /nas/.test(text)), [broken, lacks("nas")]);
  Deno.removeSync(nas.directory.at("tmp"));
  nas.directory.write("bin/own-tool", "", 0o755);
  await nas.start();
  await until(async () => !/nas/.test(await listed()));
  assert.equal((await server.finished(waiting)).state, "succeeded");
});
