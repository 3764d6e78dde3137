import { WORKER_LABEL } from "../../engine/header/values.ts";
import {
  anySecret,
  filled,
  flag,
  resolveSecrets,
  scalar,
  secret,
  section,
  when,
} from "./values.ts";

export const workerLabel = scalar(
  "a name of letters, digits, - and _",
  when((text) => WORKER_LABEL.test(text)),
);

/** NATS's own tools put commas between them, but a password may have one too. */
export function brokerUrlsIn(text: string): string[] {
  return text.trim().split(/[\s,]+(?=\w+:\/\/)/);
}

export const nats = section({
  "url": secret(
    "a URL such as nats://127.0.0.1:4222 or tls://broker.example.org, or a list of them",
    when((text) =>
      brokerUrlsIn(text).every((url) => {
        const { href = "", host = "" } = URL.parse(url) ?? {};
        return /^(nats|tls):\/\/[^/]+\/?$/.test(href) && !host.includes(",");
      })
    ),
    resolveSecrets,
  ),
  "user": anySecret.optional(),
  "password": anySecret.optional(),
  "token": anySecret.optional(),
  "creds-file": filled.optional(),
  "ca-file": filled.optional(),
  "cert-file": filled.optional(),
  "key-file": filled.optional(),
  "handshake-first": flag.optional(),
  "prefix": workerLabel.default("webact"),
});
