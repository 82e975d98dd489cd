const locale = document.documentElement.lang;
const currency = new Intl.NumberFormat(locale, { style: 'currency', currency: 'EUR' });
const numbers = new Intl.NumberFormat(locale, { maximumFractionDigits: 6 });
const days = new Intl.DateTimeFormat(locale, { day: 'numeric', month: 'short' });
const moments = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeStyle: 'short' });

/** Intl formats a decimal string exactly, however long it is. */
export const formatMoney = (amount: string): string => currency.format(amount as `${number}`);

export const formatNumber = (value: number, unit?: string | null): string =>
  unit ? `${numbers.format(value)} ${unit}` : numbers.format(value);

/** A day such as `'2026-12-31'` is read as local time. Alone, it would be midnight in Greenwich. */
export const formatDay = (day: Date | string): string =>
  days.format(typeof day === 'string' ? new Date(`${day}T00:00`) : day);

export const formatMoment = (moment: Date): string => moments.format(moment);
