const CALENDAR_DAY = { dateStyle: 'medium', timeZone: 'UTC' } as const;
const SIZE_UNITS = ['kilobyte', 'megabyte', 'gigabyte', 'terabyte'];

const isToday = (time: Date): boolean => time.toDateString() === new Date().toDateString();

const known = new Map<string | undefined, Formats>();

/** Intl's formatters are slow to make, and a table needs them for each cell. */
export function formatsOf(locale: string | undefined): Formats {
  if (!known.has(locale)) known.set(locale, new Formats(locale));
  return known.get(locale)!;
}

/**
 * Formats and parses numbers and times for one locale. Numbers are handled as strings of digits, so
 * none is rounded.
 */
export class Formats {
  readonly #locale: string | undefined;
  readonly #whole: Intl.NumberFormat;
  readonly #point: string;
  readonly #day: Intl.DateTimeFormat;
  readonly #instant: Intl.DateTimeFormat;
  readonly #clock: Intl.DateTimeFormat;
  readonly #minute: Intl.DateTimeFormat;
  /** The locale's own digits, from 0 to 9. */
  readonly #digits: readonly string[];

  constructor(locale: string | undefined) {
    this.#locale = locale;
    this.#whole = new Intl.NumberFormat(locale);
    this.#point = this.#whole.formatToParts(0.5).find(({ type }) => type === 'decimal')!.value;
    this.#digits = Array.from({ length: 10 }, (_, digit) => this.#whole.format(digit));
    this.#day = new Intl.DateTimeFormat(locale, CALENDAR_DAY);
    this.#instant = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeStyle: 'short' });
    this.#clock = new Intl.DateTimeFormat(locale, { timeStyle: 'medium' });
    this.#minute = new Intl.DateTimeFormat(locale, { timeStyle: 'short' });
  }

  number(value: number | bigint | string): string {
    const [, sign, whole, fraction] = /^(-?)(\d+)(?:\.(\d+))?$/.exec(String(value)) ?? [];
    if (whole === undefined) return this.plainNumber(value);
    const grouped = sign + this.#whole.format(BigInt(whole));
    if (fraction === undefined) return grouped;
    return grouped + this.#point + fraction.replace(/\d/g, (digit) => this.#digits[+digit]!);
  }

  /** Formats a number without thousands separators, for an input field. */
  plainNumber(value: number | bigint | string): string {
    return String(value).replace('.', this.#point);
  }

  /**
   * Parses a typed number into the form `-1234.5`. A separator counts as a thousands separator only
   * where this locale would put one. Any other is the decimal point, because a phone's keypad may
   * lack the one of the page's language.
   */
  readNumber(typed: string): string | undefined {
    const [, sign, body] = /^([+-]?)(.*)$/.exec(this.#normalize(typed))!;
    const [whole = '', ...rest] = body!.split(this.#point);
    const digits = whole.replace(/\D/g, '');
    const isGrouped =
      digits !== '' && whole === this.#normalize(this.#whole.format(BigInt(digits)));
    const plain = [isGrouped ? digits : whole.replace(',', '.'), ...rest].join('.');
    if (!/^(\d+\.?\d*|\.\d+)$/.test(plain)) return undefined;
    return (sign === '-' ? sign : '') + plain.replace(/^\./, '0.').replace(/\.$/, '');
  }

  /** A calendar day is the same in every time zone. */
  day(iso: string): string {
    const date = new Date(`${iso}T00:00:00Z`);
    return Number.isNaN(date.getTime()) ? iso : this.#day.format(date);
  }

  instant(time: Date): string {
    return this.#instant.format(time);
  }

  /** The time of day for today, and with the date for other days. */
  moment(time: Date): string {
    return (isToday(time) ? this.#clock : this.#instant).format(time);
  }

  /** Like `moment`, but without seconds, for a time that is updated constantly. */
  minute(time: Date): string {
    return (isToday(time) ? this.#minute : this.#instant).format(time);
  }

  size(bytes: number): string {
    if (bytes < 1000) return this.measure(bytes, 'byte', 'long');
    const step = Math.min(Math.floor(Math.log10(bytes) / 3), SIZE_UNITS.length);
    return this.measure(bytes / 1000 ** step, SIZE_UNITS[step - 1]!);
  }

  measure(amount: number, unit: string, unitDisplay: 'short' | 'long' = 'short'): string {
    const options = { style: 'unit', unit, unitDisplay, maximumFractionDigits: 1 } as const;
    return amount.toLocaleString(this.#locale, options);
  }

  #normalize(text: string): string {
    const latin = this.#digits.reduce((done, digit, at) => done.replaceAll(digit, `${at}`), text);
    return latin.replace(/\s/g, '').replace('−', '-').replaceAll('’', "'");
  }
}
