import type { Condition } from "../../workers/server/attendance.ts";
import type { Sources } from "../check.ts";
import type { Concern, Item } from "../item.ts";

const PATIENCE = 60_000;
/** After this long on the broker, every worker that is there has called. */
const SETTLING = 15_000;
const BROKER = "broker";

interface Trouble {
  /** In words that follow the worker's name. */
  find(worker: Condition): Pick<Concern, "message" | "detail"> | false | undefined | "";
  isUnsure(worker: Condition, connectedFor: number): boolean;
}

const isUnheard = ({ report }: Condition): boolean => !report;

const TROUBLES: Record<string, Trouble> = {
  away: {
    find: ({ awayFor, refusal }) =>
      awayFor > PATIENCE && !refusal &&
      { message: "has been offline for over a minute. Start it, or take it out of the config" },
    isUnsure: ({ online, refusal }) => !online && !refusal,
  },
  refused: {
    find: ({ refusal }) => refusal && { message: `is refused: ${refusal}` },
    isUnsure: (_, connectedFor) => connectedFor < SETTLING,
  },
  slots: {
    find: ({ online, report }) =>
      online && report?.slots === 0 && !report.fault &&
      { message: "has no slots, since it is shutting down. Let its runs end, and start it again" },
    isUnsure: ({ report }, connectedFor) => !report && connectedFor < SETTLING,
  },
  directories: {
    find: ({ report }) =>
      report?.fault && { message: `cannot take runs: ${report.fault}. Mend that on its machine` },
    isUnsure: isUnheard,
  },
  rename: {
    find: ({ report }) =>
      report?.renameFault && {
        message: "cannot follow a script's rename, so runs fail or wait. An admin can see why",
        detail: `cannot follow a script's rename, so runs fail or wait: ${report.renameFault}. ` +
          "Mend that on its machine",
      },
    isUnsure: isUnheard,
  },
};

export function findWorkerTroubles({ fleet }: Sources): Concern[] {
  if (!fleet) return [];
  const { brokerAwayFor, workers } = fleet.attendance;
  if (brokerAwayFor > PATIENCE) {
    const message = "The broker has been out of reach for over a minute, so no worker gets runs. " +
      "Start it, or mend nats in the config";
    return [{ subject: BROKER, message }];
  }
  return workers.flatMap((worker) =>
    Object.entries(TROUBLES).flatMap(([trouble, { find }]) => {
      const found = find(worker);
      if (!found) return [];
      const start = `The worker ${worker.name}`;
      return {
        subject: `${trouble} ${worker.name}`,
        message: `${start} ${found.message}`,
        detail: found.detail && `${start} ${found.detail}`,
      };
    })
  );
}

/** A server that has just started, or has lost the broker, cannot know that a trouble is over. */
export function isWorkerUnheard({ subject = "" }: Item, { fleet }: Sources): boolean {
  if (!fleet) return false;
  if (subject === BROKER) return !fleet.connected;
  const [trouble = "", name = ""] = subject.split(" ");
  const { connectedFor } = fleet.attendance;
  const worker = fleet.attendance.of(name);
  if (!worker) return false;
  return !fleet.connected || (TROUBLES[trouble]?.isUnsure(worker, connectedFor) ?? false);
}

/** The scripts that those troubles hold up, each with its oldest run. */
export function findStranded({ fleet }: Sources, now: number): Concern[] {
  if (!fleet) return [];
  const { attendance } = fleet;
  const isLongAway = (name: string): boolean =>
    attendance.brokerAwayFor > PATIENCE || (attendance.of(name)?.awayFor ?? 0) > PATIENCE;
  const stranded = fleet.stranded().filter(({ job, workers }) =>
    workers.every(isLongAway) || (job.run.state === "queued" && now - job.acceptedAt > PATIENCE)
  );
  return stranded.sort((a, b) => b.job.run.id - a.job.run.id).map(({ job, workers, obstacle }) => ({
    script: job.run.script,
    run: job.run.id,
    since: Math.min(job.acceptedAt, now),
    message: obstacle
      ? `A run waits, since ${obstacle}`
      : `A run waits for the worker ${workers.join(" or ")}, which is offline. ` +
        "Bring that back, or cancel the run",
  }));
}
