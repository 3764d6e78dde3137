import assert from "node:assert/strict";
import fc from "fast-check";
import { Failure } from "../../../engine/base/errors.ts";
import { formatInstant, nextInstant, nextInstants } from "../../../engine/calendar/next.ts";
import { parseCalendar } from "../../../engine/calendar/parse.ts";
import cases from "../../fixtures/calendar-cases.json" with { type: "json" };

function next(expression, from, count, timeZone = "UTC") {
  return nextInstants([parseCalendar(expression)], Date.parse(from), timeZone, count)
    .map(formatInstant);
}

for (const group of ["systemd", "clockChanges"]) {
  Deno.test(`calendar: the ${group} cases hold, as written and normalized`, () => {
    for (const { expression, from, count, timeZone, next: expected } of cases[group]) {
      for (const form of [expression, parseCalendar(expression).normalized]) {
        assert.deepEqual(next(form, from, count, timeZone), expected, `${form} from ${from}`);
      }
    }
  });
}

Deno.test("calendar: a wrong expression names the field and what is allowed", () => {
  for (const expression of cases.invalid) assert.throws(() => parseCalendar(expression), Failure);
  for (
    const [expression, message] of [
      ["*-*-* 24:00", /hour 24 is not in 0\.\.23/],
      ["61 * * * *", /minute 61 is not in 0\.\.59/],
      ["* * * *", /five fields/],
      ["0 0 0 * * *", /five fields/],
      ["@restart", /not one of @reboot, @hourly/],
      ["Fri..Mon", /Mon\.\.Sun/],
      ["daily 10:00", /only a zone/],
      ["10:00 Mars/Base", /time zone "Mars\/Base"/],
      ["", /empty/],
    ]
  ) assert.throws(() => parseCalendar(expression), message);
});

Deno.test("calendar: crontab lines keep cron's meaning", () => {
  const days = (expression) =>
    next(expression, "2027-08-01T00:00:00Z", 3).map((time) => time.slice(5, 10)).join(" ");
  assert.equal(days("0 0 10 * fri"), "08-06 08-10 08-13");
  assert.equal(days("0 0 */2 * FRI"), "08-13 08-27 09-03");
  assert.equal(days("0 0 * * 7"), "08-08 08-15 08-22");
  assert.equal(days("0 0 * * sat-sun"), "08-07 08-08 08-14");
  assert.equal(days("@weekly"), "08-08 08-15 08-22");
  assert.equal(days("weekly"), "08-02 08-09 08-16");
  assert.equal(days("0 0 1 jan-mar *"), "01-01 02-01 03-01");
});

Deno.test("calendar: forms are normalized as systemd prints them", () => {
  for (
    const [expression, normalized] of [
      ["mon-fri 8:5 europe/berlin", "Mon..Fri *-*-* 08:05:00 Europe/Berlin"],
      ["Sat, Sun, 17:48", "Sat,Sun *-*-* 17:48:00"],
      ["25-1-1", "2025-01-01 00:00:00"],
      ["*:*/5", "*-*-* *:00/5:00"],
      ["@1800000000", "2027-01-15 08:00:00 UTC"],
    ]
  ) assert.equal(parseCalendar(expression).normalized, normalized);
});

Deno.test("calendar: what can never fire has no next time", () => {
  for (const expression of ["*-02-30", "1900-01-* 12:00", "0 0 31 4 *", "Mon 2027-01-01"]) {
    assert.deepEqual(next(expression, "2026-01-01T00:00:00Z", 1, "Europe/Berlin"), []);
  }
});

Deno.test("calendar: the next instant equals a brute-force search around clock changes", () => {
  const changes = [
    ["Europe/Berlin", "2027-03-28T01:00Z"],
    ["Europe/Berlin", "2027-10-31T01:00Z"],
    ["Australia/Lord_Howe", "2027-04-03T15:00Z"],
    ["Australia/Lord_Howe", "2027-10-02T15:30Z"],
    ["America/Santiago", "2027-04-04T03:00Z"],
    ["America/Santiago", "2027-09-05T04:00Z"],
  ];
  const QUARTER = 900_000;
  const WEEK = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
  const everyHour = [...Array(24).keys()];
  const some = (values) => fc.subarray(values, { minLength: 1 });

  function bruteForce(weekdays, hours, minutes, from, zone) {
    let first = Infinity;
    const today = Temporal.Instant.fromEpochMilliseconds(from).toZonedDateTimeISO(zone);
    for (let offset = -1; offset <= 8; offset++) {
      const date = today.toPlainDate().add({ days: offset });
      if (!weekdays.includes(WEEK[date.dayOfWeek - 1])) continue;
      for (const hour of hours) {
        for (const minute of minutes) {
          const wall = date.toPlainDateTime({ hour, minute });
          for (const disambiguation of ["compatible", ...(hours.length === 24 ? ["later"] : [])]) {
            const instant = wall.toZonedDateTime(zone, { disambiguation }).epochMilliseconds;
            if (instant > from) first = Math.min(first, instant);
          }
        }
      }
    }
    return first;
  }

  fc.assert(
    fc.property(
      fc.constantFrom(...changes),
      fc.integer({ min: -12, max: 8 }),
      fc.oneof(fc.constant(WEEK), some(WEEK)),
      fc.oneof(fc.constant(everyHour), some([0, 1, 2, 3, 23])),
      some([0, 15, 30, 45]),
      ([zone, change], quarters, weekdays, hours, minutes) => {
        const from = Date.parse(change) + quarters * QUARTER;
        assert.equal(
          nextInstant(parseCalendar(`${weekdays} ${hours}:${minutes}`), from, zone),
          bruteForce(weekdays, hours, minutes, from, zone),
        );
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});

Deno.test("calendar: any text either parses to a stable form or is refused with a Failure", () => {
  const pieces = ["*", "-", "~", ":", ",", "..", "/", " ", " ", "0", "1", "31", "Mon", "@", "UTC"];
  fc.assert(
    fc.property(fc.array(fc.constantFrom(...pieces), { maxLength: 12 }), (parts) => {
      let event;
      try {
        event = parseCalendar(parts.join(""));
      } catch (error) {
        return assert.ok(error instanceof Failure, error.stack);
      }
      assert.deepEqual(parseCalendar(event.normalized), event);
    }),
    { seed: 2, numRuns: 5000 },
  );
});

Deno.test("calendar: crontab lines are taken as people paste them", () => {
  const from = "2027-01-20T00:00:00Z";
  for (
    const [expression, expected] of [
      ["CRON_TZ=Europe/Berlin 0 3 * * *", "01-20T02:00 01-21T02:00"],
      ['TZ="Asia/Tokyo" "0 12 * * *"', "01-20T03:00 01-21T03:00"],
      ["'0 3 * * *'  # at 3:00, it's quiet", "01-20T03:00 01-21T03:00"],
      ['"Mon 08:00"', "01-25T08:00 02-01T08:00"],
      ["0 3 ? * MON", "01-25T03:00 02-01T03:00"],
      ["0 3 5 * ?", "02-05T03:00 03-05T03:00"],
      ["0 3 L * *", "01-31T03:00 02-28T03:00"],
      ["0 3 L-1 * ?", "01-30T03:00 02-27T03:00"],
      ["0 3 15,L * *", "01-31T03:00 02-15T03:00"],
      ["0 3 30,L 2 *", "02-28T03:00 02-29T03:00"],
      ["0 3 * * 5L", "01-29T03:00 02-26T03:00"],
      ["@reboot", ""],
    ]
  ) {
    assert.equal(
      next(expression, from, 2).map((time) => time.slice(5, 16)).join(" "),
      expected,
      expression,
    );
  }
});

Deno.test("calendar: another dialect is refused with its cause, and our way to write it", () => {
  for (
    const [expression, message] of [
      ["0 0 2 * * MON", /begin with seconds; without them it is "0 2 \* \* MON"/],
      ["*/10 * * * * *", /seconds as in \*:\*:0\/15/],
      ["0 0 12 * * ? 2030", /begin with seconds/],
      ["0 12 * * ? *", /no year/],
      ["0 3 * * * root /usr/bin/backup --at 3:00", /not a user or a command/],
      ["@daily backup.sh", /not a user or a command/],
      ["0 3 * *", /five fields .*, not 4/],
      ["30 9 * * 1#2", /Mon \*-\*-8\.\.14 9:30/],
      ["0 3 15W * *", /nearest working day/],
      ["H 3 * * *", /RandomDelay/],
      ["@every 5m", /\*:0\/5/],
      ["0 3 * * * Europe/Berln", /time zone "Europe\/Berln" is unknown/],
      ["TZ=UTC 0 3 * * * UTC", /given twice/],
    ]
  ) assert.throws(() => parseCalendar(expression), message, expression);
});

Deno.test("each error gives an example that is right, and near to what was meant", () => {
  for (
    const [wrong, example] of [
      ["every 5 minutes", "*:0/5"],
      ["every 7 minutes", "*:0/15"],
      ["@every 2h", "0/2:00"],
      ["every hour", "hourly"],
      ["daily 6:30", "06:30"],
      ["12am", "00:00"],
      ["Every Monday and Thursday at 8pm", "Mon,Thu 20:00"],
      ["weekdays at 7.15", "Mon..Fri 07:15"],
      ["24:00", "18:30"],
      ["0 24 * * *", "30 18 * * *"],
      ["61 * * * *", "*/15 * * * *"],
      ["*-*-32", "*-*-1,15 06:00"],
      ["0 0 1 13 *", "0 6 31 1 *"],
      ["08:00 Mars/Base", "08:00 Europe/Berlin"],
      ["* * * *", "0 8 * * 1-5"],
      ["sometimes", "Mon..Fri 08:00"],
      ["", "Mon..Fri 08:00"],
    ]
  ) {
    assert.throws(() => parseCalendar(wrong), ({ message }) => {
      assert.equal(/For example, "(.*)" is/.exec(message)?.[1], example, message);
      return true;
    });
    parseCalendar(example);
  }
});
