export interface BrokerSettings {
  /** Of the nodes of one broker. */
  urls: string[];
  user?: string;
  password?: string;
  token?: string;
  /** The text of a `.creds` file. */
  creds?: string;
  /** PEM text of a private certificate authority. */
  ca?: string;
  /** PEM texts of a client certificate and its key. */
  cert?: string;
  key?: string;
  /** TLS begins before the broker's greeting. */
  handshakeFirst?: boolean;
  /** Of every subject, so that several servers can share a broker. */
  prefix: string;
}

export interface WorkerIdentity {
  name: string;
  secret: string;
}

export interface WorkerEntry extends WorkerIdentity {
  labels: string[];
}

export interface FleetSettings {
  workers: WorkerEntry[];
  /** Where scripts' libraries are. */
  scriptDir: string;
  /** How long a run waits while none of its workers is online and able to take it. */
  waitLimit: number;
  /** How long a worker may be silent before its runs are given up. */
  awayLimit: number;
}

/** What `RunOn` may say to reach one of these workers. */
export function labelsOf(workers: readonly WorkerEntry[]): Set<string> {
  return new Set(
    workers.flatMap(({ name, labels }) => [name, ...labels]).map((label) => label.toLowerCase()),
  );
}

/** The label of this worker alone, since its name may be another's label. No header can say it. */
export function onlyWorker(name: string): string {
  return `@${name}`;
}

/** The inverse of `onlyWorker`. Undefined for any other label. */
export function workerOf(label: string): string | undefined {
  return label.startsWith("@") ? label.slice(1) : undefined;
}
