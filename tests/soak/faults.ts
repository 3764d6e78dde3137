import { appendFile } from "node:fs/promises";
import { DatabaseSync } from "node:sqlite";
import { descriptorsOf, outputOf } from "../support/machine.ts";
import { sleep, until } from "../support/wait.ts";
import { tryBackup } from "./backup.ts";
import { WEB } from "./scripts.ts";
import { signal, takeDown } from "./service.ts";

const SERVER = ["server"];
const ZEROS = new Uint8Array(8 << 20);

const stopWith = (name) => ({ victim }) => takeDown(victim, name);

const AWAY = { after: 60, spares: ["broker"] };
const WORKER_AWAY = { ...AWAY, item: (name) => `worker ${name} has been offline` };

/**
 * `make` causes the fault for one of its `victims`, and returns what mends it. No two faults that
 * take the same thing are on at once: the victim's process, unless `takes` names another.
 *
 * `lasting` is for a fault that must show on the list of what needs attention: the `item`, `after`
 * how many seconds, and what it `spares` meanwhile besides the server and the victim.
 */
export const FAULTS = {
  "server killed": { weight: 9, victims: SERVER, make: stopWith("SIGKILL") },
  "server stopped": { weight: 2, victims: SERVER, make: stopWith("SIGTERM") },
  "worker killed": { weight: 12, victims: WEB, make: stopWith("SIGKILL"), lasting: WORKER_AWAY },
  "worker stopped": { weight: 3, victims: WEB, make: stopWith("SIGTERM") },
  "broker killed": {
    weight: 5,
    victims: ["broker"],
    make: stopWith("SIGKILL"),
    lasting: { ...AWAY, item: () => "broker has been out of reach" },
  },
  "broker wiped": {
    weight: 2,
    victims: ["broker"],
    async make({ victim }) {
      await victim.stop("SIGKILL");
      await Deno.remove(victim.store, { recursive: true });
      return victim.start;
    },
  },
  "link cut": {
    weight: 20,
    victims: WEB,
    takes: "link",
    make({ victim: { relay } }) {
      relay.cut();
      return relay.mend;
    },
    lasting: WORKER_AWAY,
  },
  "server's disk full": {
    weight: 8,
    victims: SERVER,
    takes: "disk",
    make: fillDisk,
    lasting: { item: () => "^server .*disk of data-dir" },
  },
  "worker's disk full": {
    weight: 14,
    victims: WEB,
    takes: "disk",
    make: fillDisk,
    lasting: { spares: ["broker"], item: (name) => `${name} cannot take runs.*full` },
  },
  "database locked": {
    weight: 9,
    victims: SERVER,
    takes: "database",
    async make({ victim }) {
      const path = `${victim.config["data-dir"]}/.webact/webact.db`;
      const database = await until(() => lock(path));
      return () => database.close();
    },
    lasting: { item: () => "^server .*locked" },
  },
  "script-dir lost": {
    weight: 7,
    victims: SERVER,
    takes: "scripts",
    make: ({ victim }) => victim.dropScriptDir(),
    lasting: { item: () => "^server script-dir is missing" },
  },
  "server without descriptors": {
    weight: 7,
    victims: SERVER,
    make: takeDescriptors,
    lasting: { item: () => "^server .*open files" },
  },
  "worker without descriptors": {
    weight: 9,
    victims: WEB,
    make: takeDescriptors,
    lasting: { spares: ["broker"], item: (name) => `${name} cannot take runs.*open files` },
  },
  "reload": {
    weight: 8,
    victims: SERVER,
    make({ site, victim }) {
      site.rotateSecret();
      signal(victim, "SIGHUP");
    },
  },
  "reload refused": {
    weight: 4,
    victims: SERVER,
    make({ victim }) {
      const { config } = victim;
      victim.configure({ ...config, workers: "none" });
      signal(victim, "SIGHUP");
      return () => {
        victim.configure(config);
        signal(victim, "SIGHUP");
      };
    },
    lasting: { item: () => "^server A reload of the config was refused" },
  },
  "receiver down": {
    weight: 3,
    victims: ["receiver"],
    make({ victim }) {
      victim.isDown = true;
      return () => victim.isDown = false;
    },
  },
  "backup restored": {
    weight: 1,
    victims: SERVER,
    takes: "scripts",
    async make({ site, observer, evidence }) {
      evidence.backups.push(await tryBackup(site, observer).catch(({ message }) => [message]));
    },
  },
};

function lock(path) {
  const database = new DatabaseSync(path);
  try {
    database.exec("BEGIN IMMEDIATE");
    return database;
  } catch {
    database.close();
  }
}

/** Takes up whatever room is freed, too. */
function fillDisk({ victim: { disk } }) {
  const path = `${disk}/filler`;
  let isMended = false;
  const filling = (async () => {
    while (!isMended) await appendFile(path, ZEROS).catch(() => sleep(100));
  })();
  return async () => {
    isMended = true;
    await filling;
    await Deno.remove(path);
  };
}

/** Sometimes a few are left, so that work fails halfway. */
async function takeDescriptors({ victim: { process: { pid } }, random, isLasting }) {
  const prlimit = (...flags) => outputOf(["prlimit", "--pid", String(pid), ...flags]);
  const before = await prlimit("--nofile", "--output=SOFT", "--noheadings");
  await prlimit(`--nofile=${isLasting ? 16 : descriptorsOf(pid) + random.between(-8, 6)}:`);
  return () => prlimit(`--nofile=${before}:`);
}
