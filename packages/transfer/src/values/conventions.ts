import { type ColumnLayout, show, type ValueKind } from '../../../engine/src/internal.js';
import type { DecimalSeparator, Notation } from '../options/options.js';
import { BadValue } from './bad-value.js';
import { dateReadings, splitMoment } from './dates.js';
import { numberReadings, wholePart } from './numbers.js';
import { TimeZone } from './time-zone.js';

type NotationOption = 'decimalSeparator' | 'dateOrder';

/** What a text means under each value of an option that it fits. */
type Readings = ReadonlyMap<string, string>;

const OPTION_OF: Partial<Record<ValueKind, NotationOption>> = {
  integer: 'decimalSeparator',
  bigint: 'decimalSeparator',
  real: 'decimalSeparator',
  decimal: 'decimalSeparator',
  date: 'dateOrder',
  datetime: 'dateOrder',
};

/**
 * Reads the numbers and dates of one file. If a text is ambiguous, its meaning is decided by the
 * first of these that can: an option, the other values in its column, the other values in the file,
 * or a common convention.
 */
export class Conventions {
  /**
   * Whether `observe` has been given the whole file. Until then, only an option can decide an
   * ambiguous text.
   */
  hasSeenWholeFile = false;
  readonly #given: Notation;
  readonly #prefersPoint: boolean;
  readonly #zone: TimeZone | undefined;
  /**
   * The option values that fit all texts seen so far: in one column if the key is a column, and in
   * the whole file if the key is an option.
   */
  readonly #possible = new Map<ColumnLayout | NotationOption, readonly string[]>();

  constructor(given: Notation, prefersPoint: boolean) {
    this.#given = given;
    this.#prefersPoint = prefersPoint;
    this.#zone = given.timeZone === undefined ? undefined : new TimeZone(given.timeZone);
  }

  observe(column: ColumnLayout, text: string): void {
    const option = OPTION_OF[column.type.kind];
    if (!option || /^\d+$|^\d{4}-/.test(text)) return;
    const readings: Readings =
      option === 'dateOrder'
        ? dateReadings(splitMoment(text.trim()).day)
        : numberReadings(text.trim());
    if (readings.size === 0) return;
    const fits = (setting: string): boolean => readings.has(setting);
    for (const key of [column, option]) {
      const possible = this.#possible.get(key);
      if (!possible) this.#possible.set(key, [...readings.keys()]);
      else if (!possible.every(fits)) this.#possible.set(key, possible.filter(fits));
    }
  }

  /** Returns the number in the form `-1234.5` or `1.5e3`. */
  number(column: ColumnLayout, text: string): string | BadValue | undefined {
    if (/^-?\d+$/.test(text)) return text;
    const readings = numberReadings(text);
    const isWhole = column.type.kind === 'integer' || column.type.kind === 'bigint';
    let conventional: DecimalSeparator | undefined;
    if (this.#prefersPoint && (isWhole || !text.includes(','))) conventional = '.';
    else if (isWhole) {
      const fitting = [...readings].filter(([, number]) => wholePart(number) !== undefined);
      if (fitting.length === 1) conventional = fitting[0]![0];
    }
    return this.#disambiguate('decimalSeparator', column, text, readings, conventional);
  }

  /** Returns the date in the form `2026-12-31`. */
  day(column: ColumnLayout, text: string): string | BadValue | undefined {
    if (/^\d{4}-\d\d-(?:0[1-9]|1\d|2[0-8])$/.test(text)) return text;
    // Dates that are written with points conventionally have the day first.
    const conventional = /^\d\d?\. ?\d\d?\./.test(text) ? 'dmy' : undefined;
    const day = this.#disambiguate('dateOrder', column, text, dateReadings(text), conventional);
    if (typeof day !== 'string' || day[2] !== '-') return day;
    const { firstYear } = this.#given;
    if (firstYear === undefined) {
      return new BadValue(`The year of ${show(text)} could be in any century.`, 'firstYear');
    }
    const year = firstYear + ((Number(day.slice(0, 2)) + 100 - (firstYear % 100)) % 100);
    return dateReadings(String(year).padStart(4, '0') + day.slice(2)).get('ymd');
  }

  instant(column: ColumnLayout, text: string): Date | BadValue | undefined {
    const { day: dayText, time = 0, offset } = splitMoment(text);
    const day = this.day(column, dayText);
    if (typeof day !== 'string') return day;
    const clock = Date.parse(day) + time;
    if (Number.isNaN(clock)) return undefined;
    if (offset !== undefined) return new Date(clock - offset);
    if (!this.#zone) return new BadValue(`${show(text)} could be in any time zone.`, 'timeZone');
    const instants = this.#zone.instantsAt(clock);
    if (instants.length === 1) return new Date(instants[0]!);
    const often = instants.length === 0 ? 'never' : 'twice';
    return new BadValue(
      `The clocks of ${this.#zone.name} show ${show(text)} ${often}. Add an offset such as +01:00.`,
    );
  }

  #disambiguate(
    option: NotationOption,
    column: ColumnLayout,
    text: string,
    readings: Readings,
    conventional: string | undefined,
  ): string | BadValue | undefined {
    const given = this.#given[option];
    if (given) return readings.get(given);
    if (readings.size <= 1) return readings.values().next().value;
    const meanings = (settings: readonly string[]): string[] => [
      ...new Set(settings.flatMap((setting) => readings.get(setting) ?? [])),
    ];
    const all = meanings([...readings.keys()]);
    if (all.length <= 1) return all[0];

    if (this.hasSeenWholeFile) {
      // If the column's values contradict each other, no option value fits the column or the file,
      // and the text stays ambiguous.
      const ofColumn = this.#possible.get(column) ?? [...readings.keys()];
      const ofFile = this.#possible.get(option) ?? [];
      for (const settings of [ofColumn, ofFile, ofColumn.filter((it) => it === conventional)]) {
        const [meaning, another] = meanings(settings);
        if (meaning !== undefined && another === undefined) return meaning;
      }
    }
    return new BadValue(`${show(text)} could be ${all.join(' or ')}.`, option);
  }
}
