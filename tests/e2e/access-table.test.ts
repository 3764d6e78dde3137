// Every registered route, as every kind of caller.
import assert from "node:assert/strict";
import { loadConfig } from "../../cli/config/load.ts";
import { accessSettings, engineSettings, serverSettings } from "../../cli/config/settings.ts";
import { openEngine } from "../../engine/engine.ts";
import { Authenticator } from "../../server/access/authenticator.ts";
import { createApp } from "../../server/app.ts";
import { basic, bearer, signIn, token, user } from "../support/accounts.ts";
import { SILENT } from "../support/doubles.ts";
import { temporaryDirectory } from "../support/machine.ts";
import { signOnAs, startSignOn } from "../support/provider.ts";
import { sh } from "../support/webact.ts";

/** The least role for each route, stated apart from the server's own table. */
const NEEDS = {
  none: `GET /, GET /app, GET /app/, GET /app/index.html, GET /app/assets/:file, GET /app/doc,
    GET /api/doc, GET /api/info/version, GET /healthz, GET ~/openapi.json,
    GET ~/session, POST ~/session, DELETE ~/session, GET ~/session/oidc, GET ~/session/oidc/callback`,
  guest: `GET ~/scripts, GET ~/scripts/:name, GET ~/runs, GET ~/runs/:id, GET ~/runs/:id/stdout,
    GET ~/runs/:id/stderr, GET ~/runs/:id/log, GET ~/runs/:id/log/window,
    GET ~/runs/:id/results/:file{.+}, GET ~/attention, POST ~/runs/:id/approve, POST ~/runs/:id/reject`,
  viewer:
    `GET ~/scripts/:name/running, GET ~/scripts/:name/output, GET ~/scripts/:name/output/stdout,
    GET ~/scripts/:name/output/stderr, GET ~/events, GET ~/calendar, GET ~/header-keys, GET ~/upcoming,
    GET ~/pause, GET ~/scripts/:name/deliveries, GET ~/workers, GET /metrics, POST /mcp,
    GET ~/runs/:id/parts`,
  operator: `POST ~/scripts/:name/run, GET ~/scripts/:name/runsync, POST ~/scripts/:name/runsync,
    GET ~/scripts/:name/choices/:param, POST ~/scripts/:name/preview,
    POST ~/runs/:id/cancel, POST ~/scripts/:name/pause, DELETE ~/scripts/:name/pause`,
  admin: `GET ~/scripts/:name/content, GET ~/scripts/:name/history, PUT ~/scripts/:name,
    POST ~/scripts/:name, DELETE ~/scripts/:name, POST ~/check, POST ~/scripts/:name/rename,
    GET ~/deleted, POST ~/pause, DELETE ~/pause, GET ~/audit, GET ~/channels, POST ~/channels/:name/test,
    GET ~/scripts/:name/followers`,
};
/** Of an operator's routes, what a guest has too, for a script that names them and their own run. */
const FOR_NAMED_GUESTS = /\/(run|runsync|preview|choices\/:param|cancel)$/;
/** Past the guard, since no run here waits for approval. */
const DECIDES = /\/(approve|reject)$/;
const ROLES = Object.keys(NEEDS);
const ROUTES = Object.entries(NEEDS).flatMap(([role, routes]) =>
  routes.replaceAll("~", "/api/v1").split(/,\s+/).map((route) => ({ route, role }))
);
const pathOf = (pattern, script, id) =>
  pattern.replace(":name", script).replace(":param", "kind").replace(":id", id)
    .replace(":file{.+}", "kept");

Deno.test("the table names every registered route, and a route without a rule is refused", async () => {
  using directory = temporaryDirectory();
  const { config } = await loadConfig(
    directory.write(
      "config.json",
      JSON.stringify({ "script-dir": directory.path, "tmp-dir": directory.at("data") }),
    ),
  );
  const engine = await openEngine(engineSettings(config), SILENT);
  const app = createApp({
    engine,
    authenticator: new Authenticator(accessSettings(config), engine, SILENT),
    settings: serverSettings(config),
    log: SILENT,
    closing: new AbortController().signal,
  });
  const registered = app.routes.filter(({ path }) => path !== "/*").map(({ method, path }) =>
    `${method} ${path}`
  );
  app.get("/forgotten", (c) => c.text("secret"));
  const { status } = await app.request("/forgotten", {}, { remoteAddr: { hostname: "127.0.0.1" } });
  await engine.shutDown(Promise.resolve());
  engine.close();
  assert.deepEqual(new Set(registered), new Set(ROUTES.map(({ route }) => route)));
  assert.equal(status, 403);
});

Deno.test("each caller gets just what the role allows, and a refused request does nothing", async () => {
  const roles = ROLES.slice(1);
  const keys = ["Results: kept", "Param: kind=Choice(a,b)", "Preview: look"];
  const text = sh("touch kept", ...keys);
  await using receiver = Deno.serve(
    { hostname: "127.0.0.1", port: 0, onListen() {} },
    () => new Response(),
  );
  await using signOn = await startSignOn({
    scripts: {
      look: sh("true", "Access: nobody"),
      job: text,
      button: sh("touch kept", ...keys, "Access: guest, guest-user, @guest"),
    },
    accounts: Object.fromEntries(roles.map((role) => [role, { groups: [role] }])),
    oidc: { roles: Object.fromEntries(roles.map((role) => [role, [role]])) },
    auth: {
      users: roles.map((role) => user(`${role}-user`, role)),
      tokens: [...roles.map((role) => token(role, role)), token("elsewhere", "admin", ["other"])],
      proxy: { header: "X-User", trusted: ["127.0.0.0/8"], role: "operator" },
    },
    config: {
      history: { "keep-runs": 1000 },
      notify: {
        channels: { job: { kind: "json", url: `http://127.0.0.1:${receiver.addr.port}` } },
      },
    },
  });
  await signOn.startProvider();
  const { server } = signOn;
  server.headers = bearer("admin");
  await server.runsync("job");
  const state = async () => [
    (await server.get("runs?limit=1")).runs[0].id,
    (await server.call("scripts/job/content")).text,
  ];
  const callers = [
    ["none", () => ({ Authorization: "" })],
    ["none", () => bearer("unknown")],
    ["none", () => ({ Authorization: "", Cookie: "webact_session=made-up" })],
    ["operator", () => ({ Authorization: "", "X-User": "sso" })],
    ["elsewhere", () => bearer("elsewhere")],
    ...roles.flatMap((role) => [
      [role, () => bearer(role)],
      [role, () => basic(`${role}-user`)],
      [role, () => ({ Authorization: "", ...sessions[role] })],
      [role, () => ({ Authorization: "", ...signedOn[role] })],
    ]),
  ];
  const [sessions, signedOn] = [{}, {}];
  for (const role of roles) signedOn[role] = (await signOnAs(signOn, role)).session;
  for (const role of roles) sessions[role] = await signIn(server, `${role}-user`);

  const guests = callers.filter(([held]) => held === "guest");
  for (const [, headers] of guests) {
    const own = await server.run("button", { headers: headers() });
    const others = await server.run("button");
    await Promise.all([own, others].map((id) => server.finished(id)));
    for (const { route, role } of ROUTES.filter(({ role }) => role !== "none")) {
      const [method, pattern] = route.split(" ");
      const statusFor = async (id) =>
        (await server.call(pathOf(pattern, "button", id), { method, headers: headers() })).status;
      const isTheirs = role === "guest" || FOR_NAMED_GUESTS.test(route);
      const label = `${route} as ${JSON.stringify(headers())}`;
      assert.equal(await statusFor(own), DECIDES.test(route) ? 409 : isTheirs ? 200 : 403, label);
      if (pattern.includes(":id")) assert.equal(await statusFor(others), 404, label);
    }
  }

  // Signing out comes last, since it ends the session that the other routes are tried with.
  const signsOut = ({ route }) => Number(route === "DELETE /api/v1/session");
  // Refusals in a row start from the same state, as each is shown to leave it alone.
  let before;
  for (const { route, role } of ROUTES.toSorted((a, b) => signsOut(a) - signsOut(b))) {
    const [listed, pattern] = route.split(" ");
    const path = pathOf(pattern, "job", "1");
    for (const method of listed === "GET" ? ["GET", "HEAD"] : [listed]) {
      for (const [held, headers] of callers) {
        const refusal = held === "elsewhere"
          ? /^(POST|DELETE).*v1\/pause|channels|audit/.test(route)
            ? 403
            : /:name|:id/.test(pattern) && 404
          // The script does not name them. An edit is refused for the role alone.
          : held === "guest" && /:name|:id/.test(pattern) &&
              (role !== "admin" || listed === "GET") && !route.includes("channels")
          ? 404
          : ROLES.indexOf(held) < ROLES.indexOf(role) && (held === "none" ? 401 : 403);
        before = refusal ? before ?? await state() : undefined;
        const response = await server.fetch(path, { method, headers: headers() });
        await response.body?.cancel();
        const label = `${method} ${path} as ${JSON.stringify(headers())}: ${response.status}`;
        if (refusal) {
          assert.deepEqual([response.status, await state()], [refusal, before], label);
          continue;
        }
        assert.ok(
          response.status <= 400 || response.status === (DECIDES.test(route) ? 409 : 415) ||
            pattern.endsWith(":file"),
          label,
        );
        if (listed !== "GET") await server.get("scripts/job", { method: "PUT", body: text });
      }
    }
  }
});
