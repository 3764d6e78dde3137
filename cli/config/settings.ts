import { homedir, tmpdir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { decodeText } from "../../engine/base/text.ts";
import { systemTimeZone, type Zone } from "../../engine/calendar/system-zone.ts";
import type { Channel } from "../../engine/notify/channels.ts";
import type { KnownCallers } from "../../engine/scripts/unknown-callers.ts";
import type { EngineSettings } from "../../engine/settings.ts";
import type { BrokerSettings } from "../../engine/workers/settings.ts";
import { knownCallers } from "../../server/access/known-callers.ts";
import { networkMatcher } from "../../server/access/networks.ts";
import { VERSION } from "../../server/build.ts";
import type { AccessSettings, OidcSettings, ServerSettings, Token } from "../../server/settings.ts";
import { brokerUrlsIn } from "./nats.ts";
import type { Config } from "./schema.ts";

export function dataDirOf(config: Config): string {
  const stateHome = Deno.env.get("XDG_STATE_HOME") ?? "";
  return resolve(
    config["data-dir"] ?? config["tmp-dir"] ??
      (Deno.env.get("STATE_DIRECTORY")?.split(":")[0] ||
        join(isAbsolute(stateHome) ? stateHome : join(homedir(), ".local/state"), "webact")),
  );
}

let systemZone: Zone | undefined;

export function timeZoneOf({ "time-zone": name }: Config): Zone {
  return name ? { name } : systemZone ??= systemTimeZone();
}

export function readPem(path: string | undefined): string | undefined {
  const text = path === undefined ? undefined : decodeText(Deno.readFileSync(path));
  if (text?.includes("-----BEGIN ") === false) throw new Error("it is not in PEM format");
  return text;
}

export function engineSettings(config: Config): EngineSettings {
  const { smtp, history, auth, nats, workers, worker, limits, notify } = config;
  const secretValues = [
    smtp.password,
    auth?.oidc?.["client-secret"] ?? "",
    nats?.password ?? "",
    nats?.token ?? "",
    ...nats ? [nats.url, ...brokerUrlsIn(nats.url)].filter((url) => url.includes("@")) : [],
    ...[...workers, ...worker ? [worker] : []].map(({ secret }) => secret),
    ...Object.values(config.secrets),
    ...Object.values(config.notify.channels).flatMap(({ url = "", headers = {} }) => [
      url,
      // A short one, such as a priority, is no secret, and some variable may well equal it.
      ...Object.values(headers).filter(({ length }) => length >= 8),
    ]),
    ...auth?.users.map((user) => user["password-hash"]) ?? [],
    ...auth?.tokens.map((token) => token["token-hash"]) ?? [],
  ];
  return {
    appName: config["app-name"],
    baseUrl: config["base-url"],
    scriptDir: resolve(config["script-dir"]),
    dataDir: dataDirOf(config),
    tmpDir: resolve(config["tmp-dir"] ?? tmpdir()),
    inheritPath: config["inherit-path"],
    extraPath: config["extra-path"].map((directory) => resolve(directory)),
    env: config.env,
    monitorScripts: config["monitor-scripts"],
    timeZone: timeZoneOf(config).name,
    gitEnabled: config.git.enabled,
    limits,
    version: VERSION,
    broker: nats && brokerSettings(nats),
    fleet: {
      workers,
      scriptDir: resolve(config["script-dir"]),
      waitLimit: limits["worker-wait"],
      awayLimit: limits["worker-away"],
    },
    history: {
      keepRuns: history["keep-runs"],
      keepFailures: history["keep-failures"],
      keepAudit: history["keep-audit"],
      maxSize: history["max-size"],
    },
    secretValues: new Set(secretValues.filter(Boolean)),
    secrets: new Map(Object.entries(config.secrets)),
    callers: callersOf(config),

    notify: {
      channels: channelsOf(config),
      onError: notify["on-error"],
      // Programs read JSON, and expect a run in it.
      attention: notify.attention ??
        notify["on-error"].filter((name) => notify.channels[name]?.kind !== "json"),
    },
    smtp: {
      host: smtp.host,
      port: smtp.port,
      user: smtp.user,
      password: smtp.password,
      startTls: smtp["start-tls"],
      useSsl: smtp["use-ssl"],
      sender: smtp.sender,
      helo: smtp.helo ?? ownName(config),
      ca: readPem(smtp["ca-file"]),
      nameServer: smtp["dns-server"],
    },
  };
}

function brokerSettings(nats: NonNullable<Config["nats"]>): BrokerSettings {
  const { user, password, token, prefix } = nats;
  return {
    urls: brokerUrlsIn(nats.url),
    user,
    password,
    token,
    creds: readPem(nats["creds-file"]),
    ca: readPem(nats["ca-file"]),
    cert: readPem(nats["cert-file"]),
    key: readPem(nats["key-file"]),
    handshakeFirst: nats["handshake-first"],
    prefix,
  };
}

export function channelsOf({ notify }: Config): Map<string, Channel> {
  return new Map(
    Object.entries(notify.channels).map(([name, { kind, to = [], url = "", ...rest }]) => [
      name,
      kind === "mail" ? { kind, to } : { kind, url, ...rest },
    ]),
  );
}

/** Large relays refuse a greeting with an address, or with a name that has no domain. */
function ownName({ smtp, "base-url": baseUrl = "" }: Config): string {
  const host = Deno.hostname();
  const domain = /@([\w.-]+)/.exec(smtp.sender)?.[1];
  const isFull = (name = ""): boolean =>
    /\.[a-z]+$/i.test(name) && !/\.local(domain|host)?$/i.test(name);
  return [host, URL.parse(baseUrl)?.hostname, domain].find(isFull) ?? host;
}

export function serverSettings(config: Config): ServerSettings {
  return {
    appName: config["app-name"],
    baseUrl: config["base-url"],
    bindHost: config.bind.host,
    allowedHosts: config["allowed-hosts"],
    timeZone: timeZoneOf(config).name,
    timeZoneDoubt: timeZoneOf(config).doubt,
    limits: config.limits,
  };
}

export function accessSettings({ auth, secrets }: Config): AccessSettings {
  return {
    secrets: new Map(Object.entries(secrets)),
    auth: auth && {
      users: auth.users.map(({ "password-hash": passwordHash, ...user }) => ({
        ...user,
        passwordHash,
      })),
      tokens: tokensOf(auth),
      proxy: auth.proxy &&
        {
          ...auth.proxy,
          groupsHeader: auth.proxy["groups-header"],
          trusts: networkMatcher(auth.proxy.trusted),
        },
      oidc: oidcSettings(auth),
      anonymous: auth.anonymous,
      sessionLifetime: auth["session-lifetime"],
    },
  };
}

export function callersOf({ auth }: Config): KnownCallers {
  const proxy = auth?.proxy && { ...auth.proxy, groupsHeader: auth.proxy["groups-header"] };
  return knownCallers({ auth: auth && { ...auth, proxy, tokens: tokensOf(auth) } });
}

function tokensOf({ tokens }: NonNullable<Config["auth"]>): Token[] {
  return tokens.map(({ "token-hash": tokenHash, ...token }) => ({ ...token, tokenHash }));
}

/** Groups are learnt only at sign-in, so such a session should not last long. */
const OIDC_SESSION_LIFETIME = 12 * 3_600_000;

function oidcSettings(
  { oidc, "session-lifetime": ofUsers }: NonNullable<Config["auth"]>,
): OidcSettings | undefined {
  return oidc && {
    issuer: oidc.issuer,
    clientId: oidc["client-id"],
    clientSecret: oidc["client-secret"],
    authMethod: oidc["auth-method"] ?? (oidc["client-secret"] ? undefined : "none"),
    roles: oidc.roles,
    trustEmail: oidc["trust-email"],
    scopes: oidc.scopes,
    nameClaim: oidc["name-claim"],
    groupsClaim: oidc["groups-claim"],
    ca: readPem(oidc["ca-file"]),
    label: oidc.label,
    sessionLifetime: oidc["session-lifetime"] ?? Math.min(ofUsers, OIDC_SESSION_LIFETIME),
  };
}
