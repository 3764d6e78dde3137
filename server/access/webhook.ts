import { Buffer } from "node:buffer";
import { createHmac } from "node:crypto";
import { Failure } from "../../engine/errors.ts";
import type { RequestContext, WebhookCheck } from "../context.ts";
import { sameSecret } from "./credentials.ts";

const PROOF_HEADERS = [
  "webhook-signature",
  "x-hub-signature-256",
  "x-gitea-signature",
  "x-gitlab-token",
];
const TOLERANCE_SECONDS = 5 * 60;

export function carriesWebhookProof(c: RequestContext): boolean {
  return PROOF_HEADERS.some((name) => c.req.header(name) !== undefined);
}

/** Checks the strongest proof that the request carries. Throws at once where the headers suffice. */
export function beginWebhookCheck(c: RequestContext, secret: string): WebhookCheck {
  const [standard, github, gitea, gitlab = ""] = PROOF_HEADERS.map((name) => c.req.header(name));
  if (standard !== undefined) {
    const timestamp = c.req.header("webhook-timestamp") ?? "";
    const id = c.req.header("webhook-id");
    if (!id || !/^\d+$/.test(timestamp)) throw wrongSignature();
    if (Math.abs(Date.now() / 1000 - Number(timestamp)) > TOLERANCE_SECONDS) {
      throw new Failure("unauthorized", "The webhook's timestamp is more than five minutes off");
    }
    const key = secret.startsWith("whsec_") ? Buffer.from(secret.slice(6), "base64") : secret;
    if (key.length === 0) throw wrongSignature();
    // While a secret is being rotated, senders list one signature for each.
    const check = hmacCheck(
      key,
      standard.split(" "),
      (digest) => `v1,${digest.toString("base64")}`,
    );
    check.update(Buffer.from(`${id}.${timestamp}.`));
    return check;
  }
  if (github !== undefined) {
    return hmacCheck(
      secret,
      [github.toLowerCase()],
      (digest) => `sha256=${digest.toString("hex")}`,
    );
  }
  if (gitea !== undefined) {
    return hmacCheck(secret, [gitea.toLowerCase()], (digest) => digest.toString("hex"));
  }
  if (!sameSecret(Buffer.from(gitlab, "latin1").toString(), secret)) throw wrongSignature();
  return { update() {}, finish() {} };
}

function hmacCheck(
  key: string | Buffer,
  offered: string[],
  format: (digest: Buffer) => string,
): WebhookCheck {
  const hmac = createHmac("sha256", key);
  return {
    update: (bytes) => void hmac.update(bytes),
    finish() {
      const expected = format(hmac.digest());
      if (!offered.some((signature) => sameSecret(signature, expected))) throw wrongSignature();
    },
  };
}

export function wrongSignature(): Failure {
  return new Failure("unauthorized", "The webhook's signature or token is not valid");
}
