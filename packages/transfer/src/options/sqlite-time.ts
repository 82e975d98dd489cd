import type { Stored } from '../../../engine/src/internal.js';

const DAY = 86_400_000;
const JULIAN_DAY_OF_1970 = 2_440_587.5;
const TIME =
  /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?::(\d\d)(?:\.(\d{1,3})0*)?)? ?(Z|UTC|[+-]\d\d(?::?\d\d)?)?)?$/;

/** What a number in a date column counts: Unix seconds or milliseconds, or Julian days. */
export type NumericDates = 'seconds' | 'milliseconds' | 'julianDays';

export const millisecondsBy: Record<NumericDates, (value: number) => number> = {
  seconds: (value) => value * 1000,
  milliseconds: (value) => value,
  julianDays: (value) => (value - JULIAN_DAY_OF_1970) * DAY,
};

/** Reads a time as SQLite's date functions do: without a zone it is UTC. */
export function instantOf(value: Stored, unit: NumericDates | undefined): Date | undefined {
  if (typeof value === 'number') return unit && new Date(Math.round(millisecondsBy[unit](value)));
  if (typeof value !== 'string') return undefined;
  const [, day, minute = '00:00', second = '00', fraction = '', zone] = TIME.exec(value) ?? [];
  // Date would turn 30 February into a day in March.
  if (day === undefined || !new Date(day).toJSON()?.startsWith(day)) return undefined;
  const [, hours, minutes = '00'] = /^([+-]\d\d):?(\d\d)?$/.exec(zone ?? '') ?? [];
  const offset = hours ? `${hours}:${minutes}` : 'Z';
  return new Date(`${day}T${minute}:${second}.${fraction.padEnd(3, '0')}${offset}`);
}
