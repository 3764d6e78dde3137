import { causeOf } from "../../base/errors.ts";
import type { Log } from "../../base/log.ts";
import type { Broker } from "../broker.ts";
import { type Answer, Call, type Packet, Stamp } from "../protocol.ts";
import { discard, nonceOf } from "../seal.ts";
import { withoutRepeats } from "../warnings.ts";
import type { Member } from "./member.ts";
import type { Circumstances } from "./presence.ts";

type Handler = (member: Member, call: Call, bytes: Uint8Array) => Promise<Packet<Answer>>;

const MAX_BACKLOG = 256;

/** Lets through to `handle` only the calls that a worker sealed just now, and seals the answers. */
export function answerCalls(
  broker: Broker,
  members: ReadonlyMap<string, Member>,
  handle: Handler,
  circumstances: () => Circumstances,
  log: Log,
): void {
  const warn = withoutRepeats(log.warn);

  async function answer(member: Member, head: unknown, bytes: Uint8Array): Promise<Packet<Answer>> {
    let packet: Packet<Answer>;
    try {
      const turnedAway = member.presence.turnAway(Stamp.parse(head), circumstances());
      packet = turnedAway ? { head: turnedAway } : await handle(member, Call.parse(head), bytes);
    } catch (error) {
      packet = { head: { refusal: causeOf(error) } };
    }
    const cause = packet.head.refusal;
    if (cause) warn("Refused a worker's call", { worker: member.entry.name, cause });
    return packet;
  }

  broker.serve((name, sealed, respond) => {
    const member = members.get(name);
    // An empty answer proves nothing, but lets the worker say what is likely to be wrong.
    if (!member) return respond();
    if (member.backlog >= MAX_BACKLOG) return;
    member.backlog++;
    member.lastCall = member.lastCall.then(async () => {
      const { seal } = member;
      const call = await seal.open("call", sealed);
      member.backlog--;
      if (!call || members.get(name) !== member) {
        warn("Refused a call that was not sealed with the worker's secret", { worker: name });
        member.presence.noteWrongSecret();
        return respond();
      }
      const nonce = nonceOf(sealed);
      discard(sealed);
      answer(member, call.head, call.bytes).then((packet) => seal.close(nonce, packet)).then(
        respond,
      )
        .catch((error: unknown) =>
          warn("Cannot answer a worker", { worker: name, cause: causeOf(error) })
        );
    });
  });
}
