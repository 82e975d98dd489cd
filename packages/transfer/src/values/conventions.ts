import { type ColumnLayout, show, type ValueKind } from '../../../engine/src/internal.js';
import type { DecimalSeparator, Notation } from '../options/options.js';
import { BadValue } from './bad-value.js';
import { dateReadings, splitMoment } from './dates.js';
import { numberReadings, wholePart } from './numbers.js';
import { TimeZone } from './time-zone.js';

type Question = 'decimalSeparator' | 'dateOrder';

/** What a text means under each answer to a question. */
type Readings = ReadonlyMap<string, string>;

const QUESTION_OF: Partial<Record<ValueKind, Question>> = {
  integer: 'decimalSeparator',
  bigint: 'decimalSeparator',
  real: 'decimalSeparator',
  decimal: 'decimalSeparator',
  date: 'dateOrder',
  datetime: 'dateOrder',
};

/**
 * Reads the numbers and dates of one file. A text with several meanings is settled by an option,
 * else by the other values of its column, else by those of the file, else by a firm custom.
 */
export class Conventions {
  /** Whether `note` has seen the whole file. Until then only an option settles anything. */
  surveyed = false;
  readonly #given: Notation;
  readonly #prefersPoint: boolean;
  readonly #zone: TimeZone | undefined;
  /** The answers that fit every value of a column, and under a question, of the whole file. */
  readonly #possible = new Map<ColumnLayout | Question, readonly string[]>();

  constructor(given: Notation, prefersPoint: boolean) {
    this.#given = given;
    this.#prefersPoint = prefersPoint;
    this.#zone = given.timeZone === undefined ? undefined : new TimeZone(given.timeZone);
  }

  note(column: ColumnLayout, text: string): void {
    const question = QUESTION_OF[column.type.kind];
    if (!question || /^\d+$|^\d{4}-/.test(text)) return;
    const readings: Readings =
      question === 'dateOrder'
        ? dateReadings(splitMoment(text.trim()).day)
        : numberReadings(text.trim());
    if (readings.size === 0) return;
    const fits = (answer: string): boolean => readings.has(answer);
    for (const scope of [column, question]) {
      const possible = this.#possible.get(scope);
      if (!possible) this.#possible.set(scope, [...readings.keys()]);
      else if (!possible.every(fits)) this.#possible.set(scope, possible.filter(fits));
    }
  }

  /** In the form `-1234.5` or `1.5e3`. */
  number(column: ColumnLayout, text: string): string | BadValue | undefined {
    if (/^-?\d+$/.test(text)) return text;
    const readings = numberReadings(text);
    const isWhole = column.type.kind === 'integer' || column.type.kind === 'bigint';
    let customary: DecimalSeparator | undefined;
    if (this.#prefersPoint && (isWhole || !text.includes(','))) customary = '.';
    else if (isWhole) {
      const fitting = [...readings].filter(([, number]) => wholePart(number) !== undefined);
      if (fitting.length === 1) customary = fitting[0]![0];
    }
    return this.#settle('decimalSeparator', column, text, readings, customary);
  }

  /** In the form `2026-12-31`. */
  day(column: ColumnLayout, text: string): string | BadValue | undefined {
    if (/^\d{4}-\d\d-(?:0[1-9]|1\d|2[0-8])$/.test(text)) return text;
    // Those who write dates with points put the day first.
    const customary = /^\d\d?\. ?\d\d?\./.test(text) ? 'dmy' : undefined;
    const day = this.#settle('dateOrder', column, text, dateReadings(text), customary);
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

  #settle(
    question: Question,
    column: ColumnLayout,
    text: string,
    readings: Readings,
    customary: string | undefined,
  ): string | BadValue | undefined {
    const given = this.#given[question];
    if (given) return readings.get(given);
    if (readings.size <= 1) return readings.values().next().value;
    const meanings = (answers: readonly string[]): string[] => [
      ...new Set(answers.flatMap((answer) => readings.get(answer) ?? [])),
    ];
    const all = meanings([...readings.keys()]);
    if (all.length <= 1) return all[0];

    if (this.surveyed) {
      // A column that contradicts itself leaves no answer, and so nothing below settles it.
      const ofColumn = this.#possible.get(column) ?? [...readings.keys()];
      const ofFile = this.#possible.get(question) ?? [];
      for (const answers of [ofColumn, ofFile, ofColumn.filter((it) => it === customary)]) {
        const [meaning, another] = meanings(answers);
        if (meaning !== undefined && another === undefined) return meaning;
      }
    }
    return new BadValue(`${show(text)} could be ${all.join(' or ')}.`, question);
  }
}
