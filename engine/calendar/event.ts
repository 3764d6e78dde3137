/** A parsed schedule. Lists are ascending and never empty; `null` means any value. */
export interface CalendarEvent {
  normalized: string;
  /** 0 is Sunday. */
  weekdays: readonly number[] | null;
  years: readonly number[] | null;
  months: readonly number[];
  days: readonly number[];
  /** `days` count back from the month's end, where 1 is the last day. */
  fromMonthEnd: boolean;
  /** The month's last day matches besides `days`. */
  orLastDay?: boolean;
  /** cron's rule when both are restricted: either the day or the weekday may match. */
  dayOrWeekday: boolean;
  hours: readonly number[];
  minutes: readonly number[];
  seconds: readonly number[];
  timeZone: string | null;
  /** `@reboot`, which has no times. */
  atBoot?: true;
}
