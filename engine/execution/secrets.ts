import { MaskedStream, Secrets } from "./mask.ts";
import { type StreamName, STREAMS } from "./outcome.ts";

/** What a run must keep out of its output. It is never written to a disk. */
export interface RunSecrets {
  variables: Record<string, string>;
  /** Callers' values. Those of `variables` are masked too. */
  masked: string[];
}

type Sink = (stream: StreamName, bytes: Uint8Array) => void;

/** Passes output on without the secrets. `end` hands over what was held back in vain. */
export function masking(
  { variables, masked }: RunSecrets,
  sink: Sink,
): { write: Sink; end(): void } {
  const secrets = new Secrets([...Object.values(variables), ...masked]);
  const streams = { stdout: new MaskedStream(secrets), stderr: new MaskedStream(secrets) };
  const pass: Sink = (stream, bytes) => bytes.length > 0 && sink(stream, bytes);
  return {
    write: (stream, bytes) => pass(stream, streams[stream].push(bytes)),
    end: () => STREAMS.forEach((stream) => pass(stream, streams[stream].end())),
  };
}
