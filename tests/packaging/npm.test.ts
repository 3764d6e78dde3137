import assert from "node:assert/strict";
import { dirname } from "node:path";
import { ROOT, temporaryDirectory, which } from "../support/machine.ts";
import { sh, startServer } from "../support/webact.ts";

Deno.test("where Node is not on the PATH, the npm command gives scripts no stand-in for it", async () => {
  using prefix = temporaryDirectory();
  const { at, write } = prefix;
  const wrapper = Deno.readFileSync(`${ROOT}packaging/webact.sh`);
  const links = {
    "node_modules/webact/dist/webact.js": `${ROOT}dist/webact.js`,
    "node_modules/@deno/any/deno": Deno.execPath(),
    "bin/webact": write("node_modules/webact/packaging/webact.sh", wrapper, 0o755),
    "bin/readlink": which("readlink"),
  };
  for (const [path, target] of Object.entries(links)) {
    Deno.mkdirSync(dirname(at(path)), { recursive: true });
    Deno.symlinkSync(target, at(path));
  }
  await using server = await startServer({
    scripts: { job: sh("command -v node || echo none") },
    config: { "extra-path": [] },
    executable: [at("bin/webact")],
    launcher: ["env", "-i", `HOME=${prefix.path}`, `PATH=${at("bin")}`],
  });
  assert.equal((await server.runsync("job")).text, "none\n");
});
