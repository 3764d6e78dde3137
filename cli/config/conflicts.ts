import { resolve } from "node:path";
import { causeOf } from "../../engine/base/errors.ts";
import { statOf } from "../../engine/base/files.ts";
import { quote } from "../../engine/base/text.ts";
import { CHANNEL_NAME } from "../../engine/header/values.ts";
import { formatNamed } from "../../engine/notify/formats.ts";
import { isLoopback } from "../../server/access/peer.ts";
import type { Config } from "./schema.ts";
import { dataDirOf, readPem } from "./settings.ts";
import { formatPath, type Path } from "./tree.ts";

interface Conflict {
  keys: Path;
  message: string;
  severity?: "warning";
}

/** What is wrong between values that are each well-formed, or between them and the disk. */
export function* conflictsIn(config: Config): Generator<Conflict> {
  const { auth, bind, tls, smtp, nats } = config;
  if (!auth && !isLoopback(bind.host)) {
    yield {
      keys: ["bind", "host"],
      message:
        `refusing to listen on ${bind.host} without auth, since anyone who reaches the port ` +
        "could run code. Add a user under auth.users (webact hash-password makes the hash), or " +
        'set "auth": {"anonymous": "admin"} for the original\'s open behaviour',
    };
  }

  const scriptDir = resolve(config["script-dir"]);
  if (!statOf(scriptDir)?.isDirectory) {
    yield { keys: ["script-dir"], message: `script-dir ${scriptDir} is not a directory` };
  }
  if (scriptDir === dataDirOf(config) && !config.worker) {
    yield {
      keys: ["data-dir"],
      message: "data-dir must differ from script-dir: it gets a directory named after each script",
    };
  }

  const names = new Set<string>();
  for (const kind of ["users", "tokens"] as const) {
    for (const [index, { name }] of auth?.[kind].entries() ?? []) {
      const keys = ["auth", kind, index, "name"];
      if (names.has(name)) {
        yield { keys, message: `${formatPath(keys)} ${quote(name)} is used twice` };
      }
      names.add(name);
    }
  }

  if (auth?.anonymous === "guest") {
    yield {
      keys: ["auth", "anonymous"],
      message:
        "auth.anonymous cannot be guest, since a guest gets the scripts that name them, and " +
        "this caller has no name. To let anyone run a script, give it Access: public",
    };
  }

  const { roles, "auth-method": method = "none", "client-secret": clientSecret } = auth?.oidc ?? {};
  if (roles && Object.values(roles).flat().length === 0) {
    yield {
      keys: ["auth", "oidc", "roles"],
      message: "auth.oidc.roles names nobody under admin, operator, viewer or guest",
    };
  }
  if (roles && [...roles.admin, ...roles.operator].includes("*")) {
    const message = "auth.oidc.roles lets everyone with an account at the provider run scripts";
    yield { keys: ["auth", "oidc", "roles"], message, severity: "warning" };
  }
  if (method !== "none" && !clientSecret) {
    yield { keys: ["auth", "oidc"], message: `auth.oidc.client-secret is missing for ${method}` };
  }

  yield* conflictsInChannels(config.notify);
  yield* conflictsInWorkers(config);

  if (Boolean(tls["cert-file"]) !== Boolean(tls["key-file"])) {
    yield { keys: ["tls"], message: "tls needs both tls.cert-file and tls.key-file" };
  }
  const pemFiles: [Path, string | undefined][] = [
    [["tls", "cert-file"], tls["cert-file"]],
    [["tls", "key-file"], tls["key-file"]],
    [["smtp", "ca-file"], smtp["ca-file"]],
    [["auth", "oidc", "ca-file"], auth?.oidc?.["ca-file"]],
    [["nats", "ca-file"], nats?.["ca-file"]],
    [["nats", "cert-file"], nats?.["cert-file"]],
    [["nats", "key-file"], nats?.["key-file"]],
    [["nats", "creds-file"], nats?.["creds-file"]],
  ];
  for (const [keys, path] of pemFiles) {
    try {
      readPem(path);
    } catch (error) {
      yield { keys, message: `${formatPath(keys)} ${path} cannot be used: ${causeOf(error)}` };
    }
  }
}

function* conflictsInChannels(
  { channels, "on-error": onError, attention = [] }: Config["notify"],
): Generator<Conflict> {
  const fault = (keys: Path, text: string): Conflict => (
    { keys: ["notify", ...keys], message: `${formatPath(["notify", ...keys])} ${text}` }
  );
  for (const [name, channel] of Object.entries(channels)) {
    const { kind, headers = {} } = channel;
    if (!CHANNEL_NAME.test(name) || /^none$/i.test(name)) {
      yield fault(
        ["channels", name],
        'must be named with letters, digits, dots, - and _, and not "none"',
      );
    }
    const takesChat = kind !== "mail" && formatNamed(kind).takesChat === true;
    const needs = { to: kind === "mail", url: kind !== "mail", chat: takesChat };
    for (const key of ["to", "url", "chat"] as const) {
      if (needs[key] === (channel[key] !== undefined)) continue;
      yield fault(
        ["channels", name, key],
        `${needs[key] ? "is missing" : "has no meaning"} for the kind ${kind}`,
      );
    }
    if (channel.topic !== undefined && !takesChat) {
      yield fault(["channels", name, "topic"], `has no meaning for the kind ${kind}`);
    }
    for (const header of Object.keys(headers)) {
      if (kind === "mail" || !/^(?!content-length$)[\w-]+$/i.test(header)) {
        yield fault(["channels", name, "headers", header], "is not a header that can be sent");
      }
    }
  }
  for (const [key, names] of Object.entries({ "on-error": onError, attention })) {
    for (const [index, name] of names.entries()) {
      // It may be the URL itself.
      const shown = CHANNEL_NAME.test(name) ? `, not ${quote(name)}` : "";
      if (!Object.hasOwn(channels, name)) {
        yield fault([key, index], `must name one of notify.channels${shown}`);
      }
    }
  }
}

function* conflictsInWorkers({ nats, workers, worker }: Config): Generator<Conflict> {
  if (!nats && (worker || workers.length > 0)) {
    yield {
      keys: [worker ? "worker" : "workers"],
      message: "a worker needs nats.url, the broker's address",
    };
  }
  if (Boolean(nats?.["cert-file"]) !== Boolean(nats?.["key-file"])) {
    yield {
      keys: ["nats"],
      message: "a client certificate needs both nats.cert-file and nats.key-file",
    };
  }
  if (worker && workers.length > 0) {
    yield {
      keys: ["worker"],
      message: "worker is for a worker's config, and workers for the server's; keep one",
    };
  }
  const [names, secrets] = [new Set<string>(), new Set<string>()];
  for (const [index, { name, secret }] of (worker ? [worker] : workers).entries()) {
    const keys = worker ? ["worker"] : ["workers", index];
    if (names.has(name.toLowerCase())) {
      yield { keys, message: `${formatPath(keys)}.name ${quote(name)} is used twice` };
    }
    const weakness = secrets.has(secret)
      ? "is another worker's too, so each can pass for the other"
      : secret.length < 20 && "is short enough for others on the broker to guess";
    names.add(name.toLowerCase());
    secrets.add(secret);
    if (weakness) {
      yield {
        keys,
        message: `${formatPath(keys)}.secret ${weakness}; use webact new-worker`,
        severity: "warning",
      };
    }
  }
}
