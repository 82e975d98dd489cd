const DAY = 86_400_000;

/** Converts local times in a time zone to instants. */
export class TimeZone {
  readonly #format: Intl.DateTimeFormat;
  /** The offset at the start of each day met so far. Asking `Intl` is slow. */
  readonly #daily = new Map<number, number>();

  constructor(readonly name: string) {
    this.#format = new Intl.DateTimeFormat('en', { timeZone: name, timeZoneName: 'longOffset' });
  }

  /**
   * Returns the instants at which the local time is `clock`, which is given as if it were UTC.
   * Around a change of offset, there may be none or two.
   */
  instantsAt(clock: number): number[] {
    const day = Math.floor(clock / DAY);
    const [before, after] = [this.#offsetOn(day - 1), this.#offsetOn(day + 2)];
    if (before === after) return [clock - before];
    return [before, after]
      .filter((offset) => this.#offsetAt(clock - offset) === offset)
      .map((offset) => clock - offset);
  }

  #offsetOn(day: number): number {
    if (!this.#daily.has(day)) this.#daily.set(day, this.#offsetAt(day * DAY));
    return this.#daily.get(day)!;
  }

  #offsetAt(instant: number): number {
    const [, sign, hours = 0, minutes = 0, seconds = 0] =
      /GMT([+−-])(\d+):(\d+)(?::(\d+))?/.exec(this.#format.format(instant)) ?? [];
    const size = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
    return sign === '+' ? size : 0 - size;
  }
}
