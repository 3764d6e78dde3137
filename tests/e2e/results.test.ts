import assert from "node:assert/strict";
import { mayMount, temporaryDirectory, UNSHARE, which } from "../support/machine.ts";
import { borrowServer } from "../support/shared-server.ts";
import { gate, sh, startServer, webact } from "../support/webact.ts";
import { secretOf, startBroker, startWorker } from "../support/workers.ts";

const listed = ({ results }) => results.map(({ name, stale }) => stale ? `${name} stale` : name);
const download = (server, { id }, name) =>
  server.call(`runs/${id}/results/${encodeURIComponent(name)}`);
const ran = async (server, name) => await server.finished(await server.run(name));

Deno.test("files that a run did not write are kept as stale, and left out first", async () => {
  using work = temporaryDirectory();
  const keys = ["Results: *.sql", `WorkingDirectory: ${work.path}`];
  for (const name of ["again.sql", "old.sql", "rotated.sql", "source"]) work.write(name, "1\n");
  Deno.utimeSync(work.at("source"), 1e9, 1e9);
  await using server = await borrowServer({
    scripts: {
      dump: sh(
        "echo 2 > again.sql; cp -p source copied.sql; mv rotated.sql rotated.1.sql; chmod 600 *",
        ...keys,
      ),
      last: sh("echo 3 > z.sql", ...keys),
    },
  });
  const run = await ran(server, "dump");
  assert.deepEqual(listed(run), [
    "again.sql",
    "copied.sql",
    "old.sql stale",
    "rotated.1.sql stale",
  ]);
  assert.equal((await download(server, run, "old.sql")).text, "1\n");
  const { stdout } = await webact(["show", "dump", "--url", server.url]);
  assert.match(stdout, /again.sql \(2 bytes\)\n.*old.sql \(2 bytes, stale/s);

  for (let count = 0; count < 1100; count++) work.write(`${count}.sql`, "");
  const full = await ran(server, "last");
  assert.deepEqual([full.results.length, listed(full).at(-1)], [100, "z.sql"]);
  assert.match(full.reason, /past 100 files/);
});

Deno.test({
  name: "results with any name are kept, and can be fetched",
  ignore: Deno.build.os !== "linux",
  async fn() {
    using work = temporaryDirectory();
    const make = String.raw`[ -e café.csv ] && exit; e=$(printf '\351'); mkdir d$e
      echo 1 > caf$e.csv; echo 2 > café.csv; echo 3 > d$e/in.txt; echo no > caf$e.log
      echo 4 > "$(printf 'a\nb.csv')"; echo 5 > '100%25 #?\.csv'; echo 6 > "$(printf '\r\342\200\250.csv')"
      ln -s "$TEST_DIR/config.json" link$e.csv`;
    await using server = await borrowServer({
      scripts: {
        job: sh(make, "Results: *.csv **/*.txt", `WorkingDirectory: ${work.path}`),
        deep: sh(make, "Results: */in.txt"),
      },
    });
    const run = await ran(server, "job");
    const contents = {};
    for (const { name } of run.results) contents[name] = (await download(server, run, name)).text;
    assert.deepEqual(contents, {
      "café (2).csv": "1\n",
      "café.csv": "2\n",
      "dé/in.txt": "3\n",
      "a\nb.csv": "4\n",
      "100%25 #?\\.csv": "5\n",
      "\r\u2028.csv": "6\n",
    });
    assert.deepEqual(listed(await ran(server, "job")), listed(run).map((name) => `${name} stale`));
    assert.deepEqual(listed(await ran(server, "deep")), ["dé/in.txt"]);
  },
});

Deno.test({
  name: "a result that does not fit on the disk is left out, and the others stay; a worker's too",
  ignore: !mayMount || !which("nats-server"),
  async fn() {
    using disk = temporaryDirectory();
    using work = temporaryDirectory();
    work.write("old.bin", "old\n");
    await using broker = await startBroker();
    const make = "echo a > a.bin; truncate -s 14M b.bin; seq 20000 > c.bin";
    const keys = ["Results: *.bin", `WorkingDirectory: ${work.path}`];
    const mount = 'mount -t tmpfs -o size=12m tmpfs "$0" && exec "$@"';
    await using server = await startServer({
      scripts: { here: sh(make, ...keys), there: sh(make, ...keys, "RunOn: nas") },
      config: {
        "data-dir": disk.path,
        "nats": { url: broker.url },
        "workers": [{ name: "nas", secret: secretOf("nas") }],
      },
      launcher: [...UNSHARE, "sh", "-c", mount, disk.path],
    });
    await using _worker = await startWorker("nas", broker.url);
    for (const name of ["here", "there"]) {
      const run = await ran(server, name);
      assert.deepEqual([run.state, listed(run)], ["succeeded", [
        "a.bin",
        "c.bin",
        "old.bin stale",
      ]]);
      assert.match(run.reason, /"b.bin": the disk is full/);
      for (const { name } of run.results) {
        assert.equal((await download(server, run, name)).text, work.read(name));
      }
      const kept = `/proc/${server.process.pid}/root${disk.path}/.webact/output/${run.id}.results`;
      assert.equal([...Deno.readDirSync(kept)].length, 3);
    }
  },
});

Deno.test("a run says so if its file was overwritten in place, and only then", async () => {
  const text = sh(`echo began; ${gate()}; exit\n# one`);
  const changes = {
    longer: (path) => Deno.writeTextFileSync(path, `${text}# more\n`),
    sameSize: (path) => Deno.writeTextFileSync(path, text.replace("one", "two")),
    touched: (path) => Deno.utimeSync(path, 1e9, 1e9),
    chmodded: (path) => Deno.chmodSync(path, 0o700),
    saved: () => server.call("scripts/saved", { method: "PUT", body: `${text}# more\n` }),
  };
  const names = Object.keys(changes);
  await using server = await borrowServer({
    scripts: Object.fromEntries(names.map((name) => [name, text])),
  });
  for (const name of names) {
    await server.printed(await server.run(name), /began/);
    await changes[name](server.directory.at("scripts", name));
  }
  server.open();
  const runs = await Promise.all((await server.runs()).map(({ id }) => server.finished(id)));
  assert.deepEqual(
    runs.filter(({ reason }) => /overwritten in place/.test(reason)).map(({ script }) => script),
    ["longer", "sameSize"],
  );
});
