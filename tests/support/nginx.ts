import { freePort, ROOT, temporaryDirectory, which } from "./machine.ts";
import { until } from "./wait.ts";

/** nginx on `port`, with the very location block that the manual gives. */
export async function startNginx(upstream, port = freePort()) {
  const directory = temporaryDirectory();
  const [, location] = /```nginx\n([^]*?)```/.exec(
    Deno.readTextFileSync(`${ROOT}docs/deployment.md`),
  );
  const temporaries = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"]
    .map((kind) => `${kind}_temp_path ${directory.at(kind)};`);
  const config = directory.write(
    "nginx.conf",
    `daemon off; master_process off; pid ${directory.at("pid")}; events {}
    http {
      access_log off; ${temporaries.join(" ")}
      server { listen 127.0.0.1:${port}; ${location.replace("http://127.0.0.1:8011", upstream)} }
    }`,
  );
  const args = ["-c", config, "-e", directory.at("errors")];
  const process = new Deno.Command(which("nginx"), { args }).spawn();
  await until(async () => (await Deno.connect({ hostname: "127.0.0.1", port })).close() ?? true);
  return {
    async [Symbol.asyncDispose]() {
      using _directory = directory;
      process.kill("SIGKILL");
      await process.status;
    },
  };
}
