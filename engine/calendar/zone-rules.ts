/** From `at` on, clocks are `offset` ahead of UTC. Both are milliseconds; the first `at` is -Infinity. */
export interface Change {
  at: number;
  offset: number;
}

const NAME = "(?:[a-z]{3,}|<[\\w+-]+>)";
const TIME = "[+-]?\\d{1,3}(?::\\d\\d){0,2}";
const DAY = `M\\d\\d?\\.[1-5]\\.[0-6](?:/${TIME})?`;
const POSIX_RULE = new RegExp(`^${NAME}(${TIME})(?:${NAME}(${TIME})?,(${DAY}),(${DAY}))?$`, "i");

/** The changes around `year` under a rule such as `CET-1CEST,M3.5.0,M10.5.0/3`; see tzset(3). */
export function changesOfRule(rule: string, year: number): Change[] | undefined {
  const [, standardText, summerText, start, end] = POSIX_RULE.exec(rule) ?? [];
  if (standardText === undefined) return undefined;
  const standard = -milliseconds(standardText);
  const summer = summerText ? -milliseconds(summerText) : standard + 3_600_000;
  const yearly = (year: number): Change[] =>
    start && end
      ? [
        { at: wallTimeOf(start, year) - standard, offset: summer },
        { at: wallTimeOf(end, year) - summer, offset: standard },
      ]
      : [];
  const changes = [-1, 0, 1, 2, 3].flatMap((years) => yearly(year + years));
  return [{ at: -Infinity, offset: standard }, ...changes.sort((a, b) => a.at - b.at)];
}

/** The changes in a TZif file of version 2 or later (RFC 8536), up to some years after `year`. */
export function changesOfFile(bytes: Uint8Array, year: number): Change[] | undefined {
  const text = (start: number, end?: number): string =>
    new TextDecoder("latin1").decode(bytes.subarray(start, end));
  if (!/^TZif[2-9]/.test(text(0, 5))) return undefined;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const block = (start: number, timeSize: number): { count: number; data: number; end: number } => {
    const [utc = 0, standard = 0, leaps = 0, count = 0, types = 0, names = 0] = [0, 1, 2, 3, 4, 5]
      .map((index) => view.getUint32(start + 20 + index * 4));
    const size = count * (timeSize + 1) + types * 6 + names + leaps * (timeSize + 4) + standard +
      utc;
    return { count, data: start + 44, end: start + 44 + size };
  };
  try {
    const { count, data, end } = block(block(0, 4).end, 8);
    const offsetOf = (type: number): number => view.getInt32(data + count * 9 + type * 6) * 1000;
    const listed = [{ at: -Infinity, offset: offsetOf(0) }];
    for (let index = 0; index < count; index++) {
      const at = Number(view.getBigInt64(data + index * 8)) * 1000;
      listed.push({ at, offset: offsetOf(view.getUint8(data + count * 8 + index)) });
    }
    const last = listed.at(-1)?.at ?? 0;
    return [
      ...listed,
      ...changesOfRule(text(end).trim(), year)?.filter(({ at }) => at > last) ?? [],
    ];
  } catch {
    // The file is cut short.
    return undefined;
  }
}

/** `M3.5.0/2` is 02:00 on the last Sunday of March. */
function wallTimeOf(day: string, year: number): number {
  const [date = "", time = "2"] = day.slice(1).split("/");
  const [month = 1, week = 1, weekday = 0] = date.split(".").map(Number);
  const first = 1 + (weekday - new Date(Date.UTC(year, month - 1, 1)).getUTCDay() + 7) % 7;
  const length = new Date(Date.UTC(year, month, 0)).getUTCDate();
  const weeks = Math.min(week - 1, Math.floor((length - first) / 7));
  return Date.UTC(year, month - 1, first + weeks * 7) + milliseconds(time);
}

function milliseconds(time: string): number {
  const [hours = 0, minutes = 0, seconds = 0] = time.replace(/^[+-]/, "").split(":").map(Number);
  return (time.startsWith("-") ? -1000 : 1000) * (hours * 3600 + minutes * 60 + seconds);
}
