export interface BrokerSettings {
  url: string;
  user?: string;
  password?: string;
  /** The text of a `.creds` file. */
  creds?: string;
  /** PEM text of a private certificate authority. */
  ca?: string;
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
  /** How long a run waits while none of its workers is online. */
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
