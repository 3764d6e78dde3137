import { sh } from "../support/webact.ts";

/** The workers with the label `web`. One more, `far`, is cut off for as long as there are faults. */
export const WEB = ["nas", "pi", "vm"];
export const TICK_SECONDS = 3;

const counting = (lines) => Array.from({ length: lines }, (_, n) => `${n + 1}\n`).join("");
const COUNTS = {
  body: 'seq "$WEBACT_PARAM_LINES"; echo "$call"',
  prints: ({ call, lines }) => `${counting(Number(lines))}${call}\n`,
};
const TELLS_SECRETS = {
  body: 'echo "$TOKEN"; printf %s "$WEBACT_PARAM_PIN"; sleep 0.05; echo; echo "in${TOKEN}side" >&2',
  prints: () => "***\n***\n",
};
const SECRETS = ["Secret: TOKEN=db", "Param: pin=Password masked required"];
const RETRY = ["Retry: 2", "RetryDelay: 100ms"];
const FAILS_AT_FIRST = '[ "$WEBACT_TRIGGER" = retry ] || exit 1';
const KEEPS_RESULT = 'echo "$call" > result.txt';
const SLOW = "sleep 0.15";

/**
 * `weight` is how often it is called, and `via` how: see load.ts. `prints` gives its output, which
 * is otherwise `ok`. `ends` are its outcomes where nothing is wrong, besides success and a cancel.
 */
export const SCRIPTS = {
  "quick": { weight: 8, via: "runsync" },
  "failing": { weight: 2, via: "runsync", body: "exit 1", prints: () => "", ends: ["failed"] },
  "upload": { weight: 3, via: "upload", body: 'wc -c < "$3"', prints: () => "100000\n" },
  "stuck": { weight: 1, keys: ["Timeout: 200ms"], body: "sleep 613", ends: ["timed-out"] },
  "retried": { weight: 2, keys: RETRY, body: `${FAILS_AT_FIRST}; echo ok`, ends: ["failed"] },
  "queued": { weight: 2, keys: ["Concurrency: Queue"], body: `${SLOW}; echo ok` },
  "skipping": { weight: 2, keys: ["Concurrency: Skip", "RunOn: web"], body: `${SLOW}; echo ok` },
  "replacing": { weight: 2, keys: ["Concurrency: Replace"], body: "sleep 0.5; echo ok" },
  "hook": { weight: 3, via: "webhook", keys: ["WebhookSecret: hook", "Concurrency: Queue"] },
  "button": {
    weight: 2,
    via: "guest",
    keys: ["Access: gus", "Results: result.txt", "Param: host=Choice choices=hosts required"],
    body: `${KEEPS_RESULT}; echo "$WEBACT_PARAM_HOST"`,
    prints: ({ host }) => `${host}\n`,
  },
  "hosts": { keys: ["Cache: 3s"], body: "echo web1; echo db1", prints: () => "web1\ndb1\n" },
  "secret": { weight: 2, keys: SECRETS, ...TELLS_SECRETS },
  "remote": {
    weight: 4,
    keys: ["RunOn: web", "Param: lines=Number", "Results: result.txt"],
    ...COUNTS,
    body: `${KEEPS_RESULT}; ${SLOW}; ${COUNTS.body}`,
  },
  "remote-secret": { weight: 2, keys: ["RunOn: web", ...SECRETS], ...TELLS_SECRETS },
  "locked-here": { weight: 2, keys: ["Lock: repo"], body: `${SLOW}; echo ok` },
  "locked-there": {
    weight: 1,
    keys: ["Lock: Repo", "RunOn: web", ...RETRY],
    body: `${SLOW}; ${FAILS_AT_FIRST}; echo ok`,
    ends: ["failed"],
  },
  "everywhere": {
    weight: 1,
    keys: ["RunOn: all web", "Param: lines=Number", ...RETRY],
    ...COUNTS,
    body: `[ "$WEBACT_WORKER" != pi ] || ${FAILS_AT_FIRST}; ${COUNTS.body}`,
    ends: ["failed"],
  },
  "rolling": {
    weight: 1,
    keys: ["RunOn: all web at-once=1", "Lock: deploy"],
    body: 'sleep 0.05; case "$WEBACT_WORKER $call" in "pi "*7) exit 1; esac; echo ok',
    ends: ["failed", "skipped"],
  },
  "release": {
    weight: 1,
    keys: ["RunOn: all web", "Lock: deploy", "Approve: ann, bob", "Preview: plan", ...SECRETS],
    ...TELLS_SECRETS,
  },
  "guarded": {
    weight: 1,
    keys: ["Approve: ann, bob", "Preview: plan", "Lock: repo", ...RETRY],
    body: `${FAILS_AT_FIRST}; echo ok`,
    ends: ["failed"],
  },
  "plan": {},
  "leader": {
    weight: 2,
    via: "chain",
    body: "case $call in *[05]) exit 1; esac; echo ok",
    ends: ["failed"],
  },
  "left": { keys: ["After: leader"], body: 'cat "$WEBACT_AFTER_STDOUT"' },
  "right": { keys: ["After: leader", "RunOn: web"], body: 'cat "$WEBACT_AFTER_STDOUT"' },
  "join": { keys: ["After: left", "After: right"] },
  "rescue": { keys: ["AfterFailure: leader", "Approve: ann"] },
  "tick": {
    keys: [`Schedule: *:*:0/${TICK_SECONDS}`, "Concurrency: Skip", "Lock: repo"],
    ends: ["skipped"],
  },
  "long": {
    keys: ["RunOn: far"],
    body: 'n=0; until [ -e "$TEST_DIR/calm" ]; do echo $((n += 1)); sleep 1; done; echo "last $n"',
    prints: (_, output) => {
      const lines = Number(/last (\d+)/.exec(output)?.[1]);
      return `${counting(lines)}last ${lines}\n`;
    },
  },
};

/** The value of a key in a script's header. */
export const keyOf = (script, key) =>
  SCRIPTS[script].keys?.find((line) => line.startsWith(`${key}: `))?.slice(key.length + 2);

export const printsOf = ({ script, params }, output) =>
  SCRIPTS[script].prints?.(params, output) ?? "ok\n";

/** Writes the ledger, of which Webact knows nothing. It travels to workers as a library. */
const LIBRARY = `call=\${WEBACT_PARAM_CALL:-\${WEBACT_AFTER_RUN_ID:+after-$WEBACT_AFTER_RUN_ID}}
note() {
  echo "$1 $WEBACT_RUN_ID $WEBACT_SCRIPT \${call:--} \${WEBACT_WORKER:--} $2" >> "$TEST_DIR/ledger"
}
note start || exit 99
trap 'note end $?' EXIT
`;

export const FILES = {
  "lib/ledger.sh": LIBRARY,
  ...Object.fromEntries(
    Object.entries(SCRIPTS).map(([name, { body = "echo ok", keys = [] }]) => [
      name,
      sh(`. "\${0%/*}/lib/ledger.sh"\n${body}`, "Param: call=Line", "Needs: lib/", ...keys),
    ]),
  ),
};
