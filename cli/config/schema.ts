import { z } from "zod";
import { parseAddresses } from "../../engine/base/address.ts";
import { parseDuration } from "../../engine/base/units.ts";
import { isMisleadingZone, timeZoneNamed } from "../../engine/calendar/zone.ts";
import { CHANNEL_KINDS } from "../../engine/notify/channels.ts";
import { isPasswordHash } from "../../server/access/credentials.ts";
import { isNetwork } from "../../server/access/networks.ts";
import { isLoopback } from "../../server/access/peer.ts";
import { AUTH_METHODS, ROLES } from "../../server/settings.ts";
import { nats, workerLabel } from "./nats.ts";
import {
  anySecret,
  days,
  duration,
  filled,
  filledSecret,
  flag,
  integer,
  list,
  oneOf,
  port,
  role,
  scalar,
  secret,
  section,
  size,
  text,
  when,
} from "./values.ts";

const callerName = scalar(
  'a name without spaces, commas or colons, and not "public" or "webhook"',
  when((text) => /^[^\s,:<>\p{Cc}]+$/u.test(text) && !/^(public|webhook)$/i.test(text)),
);

const headerName = scalar("a header's name", when((text) => /^[\w-]+$/.test(text)));
const lifetime = scalar('a duration such as "7d"', (text) => parseDuration(text) || undefined);
const groups = list(filled).default([]);

const oidc = section({
  "issuer": scalar(
    "an https:// URL, or http:// on loopback",
    when((text) => {
      const { protocol, hostname = "" } = URL.parse(text) ?? {};
      return protocol === "https:" ||
        (protocol === "http:" && isLoopback(hostname.replace(/^\[|\]$/g, "")));
    }),
  ),
  "client-id": filled,
  "client-secret": filledSecret.optional(),
  "auth-method": oneOf(AUTH_METHODS).optional(),
  "roles": section({ admin: groups, operator: groups, viewer: groups, guest: groups }),
  "trust-email": flag.default(false),
  "scopes": z.preprocess(
    (given) => typeof given === "string" ? given.split(/[\s,]+/) : given,
    list(filled),
  ).optional(),
  "name-claim": filled.optional(),
  "groups-claim": filled.default("groups"),
  "ca-file": filled.optional(),
  "label": filled.default("Sign in with SSO"),
  "session-lifetime": lifetime.optional(),
});

const auth = section({
  "users": list(section({
    "name": callerName,
    "password-hash": secret("a hash from webact hash-password", when(isPasswordHash)),
    "role": role,
  })).default([]),
  "tokens": list(section({
    "name": callerName,
    "token-hash": secret(
      "sha256: and 64 hex digits, as from webact new-token",
      (text) => /^sha256:[\da-f]{64}$/i.test(text) ? text.toLowerCase() : undefined,
    ),
    "role": role,
    "scripts": list(filled).optional(),
  })).default([]),
  "proxy": section({
    header: headerName.optional(),
    "groups-header": headerName.optional(),
    trusted: list(scalar("an address or a CIDR such as 10.0.0.0/8", when(isNetwork))),
    role: role.default("viewer"),
  }).optional(),
  "oidc": oidc.optional(),
  "anonymous": oneOf(ROLES).default("none"),
  "session-lifetime": lifetime.prefault("7d"),
});

const channel = section({
  kind: oneOf(CHANNEL_KINDS),
  url: secret(
    "one http:// or https:// URL",
    (text) => /^https?:\/\/\S+$/i.test(text.trim()) ? URL.parse(text)?.href : undefined,
  ).optional(),
  headers: z.record(
    z.string(),
    secret("one line of ASCII text", (text) => /^[ -~]+$/.exec(text.trim())?.[0]),
    "must be an object of headers",
  ).optional(),
  chat: filled.optional(),
  topic: integer(1).optional(),
  to: z.preprocess(
    (given) => Array.isArray(given) ? given.join(", ") : given,
    scalar("mail addresses", (text) => {
      const { addresses, wrong } = parseAddresses(text);
      return addresses.length > 0 && wrong.length === 0 ? addresses : undefined;
    }),
  ).optional(),
});

const workerIdentity = { name: workerLabel, secret: filledSecret };
const workerEntry = section({ ...workerIdentity, labels: list(workerLabel).default([]) });

export type Config = z.infer<typeof Config>;
export const Config = section({
  "app-name": scalar("one line of text", when((text) => /^\P{Cc}+$/u.test(text))).default("Webact"),
  "script-dir": filled.default("."),
  "tmp-dir": filled.optional(),
  "data-dir": filled.optional(),
  "inherit-path": flag.default(true),
  "extra-path": list(filled).default(["/bin", "/usr/bin", "/usr/local/bin"]),
  "env": z.record(z.string().regex(/^[^=\0]+$/), anySecret, "must be an object of variables")
    .default({}),
  "monitor-scripts": flag.default(true),
  "time-zone": scalar(
    "a time zone such as UTC or Europe/Berlin",
    (name) => isMisleadingZone(name) ? undefined : timeZoneNamed(name),
  ).optional(),
  "base-url": scalar("a URL such as https://example.org/tools/webact/", (text) => {
    const url = URL.parse(text);
    const isPlain = url && /^https?:$/.test(url.protocol) && url.href === url.origin + url.pathname;
    return isPlain && /^(\/[\w.~%+@-]+)*\/?$/.test(url.pathname)
      ? url.href.replace(/\/?$/, "/")
      : undefined;
  }).optional(),
  "allowed-hosts": list(
    scalar(
      "a host name such as nas.example.org or *.example.org",
      (text) => /^(\*|(\*\.)?[\w.-]+|\[[\da-f:]+\])(:\d+)?$/i.exec(text)?.[1]?.toLowerCase(),
    ),
  ).default([]),
  "shutdown-grace": duration.prefault("20s"),
  "bind": section({ host: filled.default("127.0.0.1"), port: port.default(8011) }).prefault({}),
  "tls": section({ "cert-file": filled.optional(), "key-file": filled.optional() }).prefault({}),
  "limits": section({
    body: size.prefault("1GiB"),
    parts: integer(1).default(1000),
    script: size.prefault("4MiB"),
    webhook: size.prefault("32MiB"),
    running: integer(1).default(64),
    queued: integer(0).default(1000),
    output: size.prefault("2GiB"),
    "worker-wait": duration.prefault("1h"),
    "worker-away": duration.prefault("1h"),
  }).prefault({}),
  "history": section({
    "keep-runs": integer(1).default(100),
    "keep-failures": integer(0).default(100),
    "keep-audit": days.prefault("400d"),
    "max-size": size.prefault("5GiB"),
  })
    .prefault({}),
  "git": section({ enabled: flag.optional() }).prefault({}),
  "log": section({ format: oneOf(["text", "json"]).default("text") }).prefault({}),
  "smtp": section({
    "host": text.default(""),
    "port": port.default(0),
    "user": anySecret.default(""),
    "password": anySecret.default(""),
    "start-tls": flag.default(false),
    "use-ssl": flag.default(false),
    "sender": scalar("one mail address", (text) => {
      if (text === "") return "noreply@localhost";
      return parseAddresses(text).addresses.length === 1 ? text : undefined;
    }).prefault(""),
    "helo": scalar(
      "a host name such as nas.example.org",
      when((text) => /^[\w.:[\]-]+$/.test(text)),
    ).optional(),
    "ca-file": filled.optional(),
    "dns-server": scalar("an address such as 127.0.0.53, 10.0.0.1:5353 or [::1]:53", (text) => {
      const [, v4, v6, port = 53] = /^(?:([\d.]+)|\[(.+)\])(?::(\d{1,5}))?$/.exec(text) ?? [];
      const ipAddr = v4 ?? v6 ?? text;
      return isNetwork(`${ipAddr}/0`) && Number(port) <= 65535
        ? { ipAddr, port: Number(port) }
        : undefined;
    }).optional(),
  }).prefault({}),
  "notify": section({
    "channels": z.record(z.string(), channel, "must be an object of channels").default({}),
    "on-error": list(filled).default([]),
    "attention": list(filled).optional(),
  }).prefault({}),
  "auth": auth.optional(),
  "secrets": z.record(z.string(), filledSecret, "must be an object").default({}),
  "nats": nats.optional(),
  "workers": list(workerEntry).default([]),
  "worker": section(workerIdentity).optional(),
});
