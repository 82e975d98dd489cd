import type { DateOrder } from '../options/options.js';

const LONGEST = 100;
const ORDERS: readonly DateOrder[] = ['dmy', 'mdy', 'ymd'];
const LANGUAGES = ['en', 'en-GB', 'de', 'fr', 'es', 'it', 'nl', 'pt'];

const TIME =
  /(?:T|,?\s+(?:at\s+)?)(\d\d?):(\d\d)(?::(\d\d)(?:[.,](\d+))?)?\s*(?:([ap])\.?m\.?)?\s*(Z|UTC|GMT)?(?:([+-])(\d\d?):?(\d\d)?)?$/i;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+/i;

/** A text cut into its day and, if it has one, its time. */
export interface Moment {
  readonly day: string;
  /** Milliseconds since midnight in local time, or `NaN` for an invalid time such as 25:00. */
  readonly time?: number;
  /** Milliseconds ahead of UTC, if the text says. */
  readonly offset?: number;
}

export function splitMoment(text: string): Moment {
  const match = text.length <= LONGEST && text.includes(':') ? TIME.exec(text) : null;
  if (!match) return { day: text };
  const [, h, m, s = 0, fraction = '', half, utc, sign, zoneHours = 0, zoneMinutes = 0] = match;
  const [hour, minute, second] = [Number(h), Number(m), Number(s)];
  const ahead = Number(zoneHours) * 60 + Number(zoneMinutes);
  const valid = hour <= (half ? 12 : 23) && minute < 60 && second < 60 && ahead < 24 * 60;
  const hours = half ? (hour % 12) + (/p/i.test(half) ? 12 : 0) : hour;
  const milliseconds = Number(fraction.slice(0, 3).padEnd(3, '0'));
  return {
    day: text.slice(0, match.index),
    time: valid ? ((hours * 60 + minute) * 60 + second) * 1000 + milliseconds : NaN,
    offset: (utc ?? sign) ? ahead * (sign === '-' ? -60_000 : 60_000) : undefined,
  };
}

/**
 * Returns the date that a text means under each order that it fits, as `2026-12-31`, or as
 * `26-12-31` if its year has two digits. If the text itself shows its order, every order gives the
 * same date.
 */
export function dateReadings(text: string): Map<DateOrder, string> {
  const parts = text.length > LONGEST ? [] : partsOf(text);
  if (parts.length !== 3) return new Map();
  const [a, b, c] = parts as [string, string, string];
  const inAnyOrder = (day: string | undefined): Map<DateOrder, string> =>
    new Map(day === undefined ? [] : ORDERS.map((order) => [order, day]));

  if (/^\d{4}$/.test(a)) return inAnyOrder(dayOf(a, monthNamed(b) ?? b, c));
  const [first, second] = [monthNamed(a), monthNamed(b)];
  if (first) return inAnyOrder(dayOf(c, first, b));
  if (second) return inAnyOrder(dayOf(c, second, a));
  const days = [dayOf(c, b, a), dayOf(c, a, b), dayOf(a, b, c)];
  return new Map(ORDERS.flatMap((order, at) => (days[at] ? [[order, days[at]] as const] : [])));
}

function partsOf(text: string): string[] {
  const compact = /^(\d{4})(\d\d)(\d\d)$/.exec(text);
  if (compact) return compact.slice(1);
  return text
    .replace(WEEKDAY, '')
    .replace(/(?<=\d)(?:st|nd|rd|th|er)\b|\s(?:of|de)(?=\s)|\.$/gi, '')
    .split(/[\s/.,-]+/);
}

function dayOf(year: string, month: string, day: string): string | undefined {
  if (!/^(?:\d\d){1,2} \d\d? \d\d?$/.test(`${year} ${month} ${day}`)) return undefined;
  const [y, m, d] = [Number(year), Number(month), Number(day)];
  const isLeap = y % 4 === 0 && (y % 100 !== 0 || y % 400 === 0);
  const length = [31, isLeap ? 29 : 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31][m - 1] ?? 0;
  if (d < 1 || d > length) return undefined;
  return `${year}-${month.padStart(2, '0')}-${day.padStart(2, '0')}`;
}

let monthNames: Map<string, string> | undefined;

function monthNamed(word: string): string | undefined {
  if (/^\d*$/.test(word)) return undefined;
  monthNames ??= new Map(
    LANGUAGES.flatMap((language) =>
      (['long', 'short'] as const).flatMap((month) => {
        const format = new Intl.DateTimeFormat(language, { month, timeZone: 'UTC' });
        return Array.from({ length: 12 }, (_, at): [string, string] => [
          format.format(Date.UTC(2000, at)).toLowerCase().replace('.', ''),
          String(at + 1),
        ]);
      }),
    ),
  );
  return monthNames.get(word.toLowerCase());
}
