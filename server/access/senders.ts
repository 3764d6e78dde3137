import { Buffer } from "node:buffer";

type HeaderOf = (name: string) => string | undefined;

/** How a request claims to be signed with HMAC-SHA256. */
export interface Signature {
  offered: string[];
  encoding: "hex" | "base64";
  /** What is signed before the body. */
  prefix?: string;
  /** In epoch seconds, where the signature covers one. */
  timestamp?: string;
}

export interface Sender {
  name: string;
  /** The header that carries its proof. */
  header: string;
  /** Undefined where the header is the secret itself. */
  signature?(proof: string, header: HeaderOf): Signature;
  /** The secret's own bytes, unless this says otherwise. */
  keys?(secret: string): (string | Buffer)[];
  /** Of a form, it signs the decoded field `payload` and not the body. */
  signsPayload?: boolean;
  eventHeader?: string;
  /** The events with which it tries a webhook out. */
  pings?: string[];
  /** Unsigned, and the same when it delivers something again. The first that is sent counts. */
  deliveryHeaders?: string[];
  /** Where its signature covers an id that does the same, as a parameter's `from` would say it. */
  idPath?: string;
}

const hexAfter = (label: string) => (proof: string): Signature => (
  { offered: labelled(proof.toLowerCase().split(","), label), encoding: "hex" }
);

function labelled(items: string[], label: string): string[] {
  return items.map((item) => item.trim()).filter((item) => item.startsWith(label)).map((item) =>
    item.slice(label.length)
  );
}

function forge(name: string): Sender {
  const prefix = `x-${name.toLowerCase()}`;
  return {
    name,
    header: `${prefix}-signature`,
    signature: hexAfter(""),
    signsPayload: true,
    eventHeader: `${prefix}-event`,
    pings: ["ping"],
    deliveryHeaders: [`${prefix}-delivery`],
  };
}

/** Svix, from which the standard comes, has a prefix of its own for the headers. */
function standard(name: string, prefix: string): Sender {
  return {
    name,
    header: `${prefix}-signature`,
    signature(proof, header) {
      const [id, timestamp = ""] = [header(`${prefix}-id`), header(`${prefix}-timestamp`)];
      // While a secret is being rotated, senders list one signature for each.
      const offered = id ? labelled(proof.split(" "), "v1,") : [];
      return { offered, encoding: "base64", prefix: `${id}.${timestamp}.`, timestamp };
    },
    keys(secret) {
      const decoded = Buffer.from(secret.replace(/^whsec_/, ""), "base64");
      if (secret.startsWith("whsec_")) return [decoded];
      return /^[A-Za-z\d+/]{16,}={0,2}$/.test(secret) ? [secret, decoded] : [secret];
    },
    idPath: `header.${prefix}-id`,
  };
}

export const SLACK: Sender = {
  name: "Slack",
  header: "x-slack-signature",
  signature(proof, header) {
    const timestamp = header("x-slack-request-timestamp") ?? "";
    return { ...hexAfter("v0=")(proof), prefix: `v0:${timestamp}:`, timestamp };
  },
  pings: ["url_verification", "ssl_check"],
  idPath: "event_id",
};

/** The first whose header a request has is its sender. Forgejo also sends Gitea's, and Gitea GitHub's. */
export const SENDERS: readonly Sender[] = [
  { ...standard("Standard Webhooks", "webhook"), eventHeader: "x-gitlab-event" },
  { ...standard("Svix", "svix"), deliveryHeaders: ["svix-id"] },
  forge("Forgejo"),
  forge("Gitea"),
  forge("Gogs"),
  {
    ...forge("GitHub"),
    header: "x-hub-signature-256",
    signature: hexAfter("sha256="),
    signsPayload: false,
  },
  {
    name: "Bitbucket",
    header: "x-hub-signature",
    signature: hexAfter("sha256="),
    eventHeader: "x-event-key",
    pings: ["diagnostics:ping"],
    // Cloud's, and Data Center's.
    deliveryHeaders: ["x-request-uuid", "x-request-id"],
  },
  SLACK,
  {
    name: "Stripe",
    header: "stripe-signature",
    signature(proof) {
      const [timestamp = ""] = labelled(proof.split(","), "t=");
      return { ...hexAfter("v1=")(proof), prefix: `${timestamp}.`, timestamp };
    },
    idPath: "id",
  },
  {
    name: "Grafana",
    header: "x-grafana-alerting-signature",
    signature(proof, header) {
      // Grafana lets its user name this header, and sends none by default.
      const timestamp = header("x-grafana-alerting-timestamp") ??
        header("x-grafana-alerting-signature-timestamp");
      return { ...hexAfter("")(proof), prefix: timestamp && `${timestamp}:`, timestamp };
    },
  },
  {
    name: "GitLab",
    header: "x-gitlab-token",
    eventHeader: "x-gitlab-event",
  },
];

/** Those in which a sender puts the secret itself. */
export const SECRET_HEADERS = SENDERS.filter(({ signature }) => !signature).map(({ header }) =>
  header
);

/** For whatever cannot sign, and sends the secret as a Bearer token, a Basic password or in the query. */
export const TOKEN_SENDER: Sender = { name: "Token", header: "authorization" };
export const TOKEN_PARAMETER = "webhook-token";
