import { command, freePort, ROOT } from "../support/machine.ts";

/** Runs the last step of `deno task compile` or `deb`, with its output in `directory`. */
export function build(task, directory, args, env) {
  const script = `${ROOT}packaging/${task}.ts`;
  return command(
    [Deno.execPath(), "run", "-A", "--no-config", script, "--output-dir", directory.path, ...args],
    // Packing Deno as tightly as for a release takes twice the time.
    { env: { GZIP: "-1", DPKG_DEB_COMPRESSOR_LEVEL: "0", DENO_NO_UPDATE_CHECK: "1", ...env } },
  );
}

/** With an empty cache, and a proxy at which nothing listens. */
export function compileOffline(directory, ...args) {
  const proxy = `http://127.0.0.1:${freePort()}`;
  return build("compile", directory, args, {
    DENO_DIR: directory.at("cache"),
    ...{ npm_config_cache: directory.at("cache"), npm_config_offline: "true" },
    ...{ HTTPS_PROXY: proxy, https_proxy: proxy, NO_PROXY: "", no_proxy: "" },
  });
}

/** Whether the test may act as other users, and mount for them. */
export const isRoot = Deno.build.os === "linux" && Deno.uid() === 0 &&
  await command(["unshare", "--mount", "true"]).then(({ code }) => code === 0, () => false);
