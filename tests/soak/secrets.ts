import { command } from "../support/machine.ts";

const [SECRET, PIN] = ["kept-in-the-config", "given-by-a-caller"];

export const newSecret = () => `${SECRET}-${crypto.randomUUID()}`;
export const newPin = () => `${PIN}-${crypto.randomUUID()}`;

/** A caller's masked value may lie in a run's argument files, so it counts only `withPins`. */
export async function filesWithSecrets(directories, { withPins }) {
  const patterns = ["-e", SECRET, ...withPins ? ["-e", PIN] : []];
  const { stdout } = await command([
    "grep",
    "-rlsF",
    "-D",
    "skip",
    "--exclude=filler",
    ...patterns,
    ...directories,
  ]);
  return stdout.split("\n").filter(Boolean).map((path) => `${path} holds a secret`);
}

export const holdsSecret = (text) => text.includes(SECRET) || text.includes(PIN);

/** On all disks, and in what has passed the relays since the last look. */
export function findSecrets({ server, broker, workers, machines }, { withPins }) {
  const overheard = Object.entries(workers).flatMap(([name, { relay }]) => {
    const { heard } = relay;
    relay.heard = "";
    return holdsSecret(heard) ? `A secret passed the link of ${name} unsealed` : [];
  });
  const disks = Object.values(machines).map(({ disk }) => disk);
  return filesWithSecrets([...disks, broker.store, server.directory.path], { withPins })
    .then((files) => [...overheard, ...files]);
}
