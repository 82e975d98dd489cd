const locale = document.documentElement.lang;
const currency = new Intl.NumberFormat(locale, { style: 'currency', currency: 'EUR' });
const numbers = new Intl.NumberFormat(locale, { maximumFractionDigits: 6 });
const days = new Intl.DateTimeFormat(locale, { day: 'numeric', month: 'short' });
const daysWithYear = new Intl.DateTimeFormat(locale, { dateStyle: 'medium' });
const moments = new Intl.DateTimeFormat(locale, { dateStyle: 'medium', timeStyle: 'short' });

/** Intl formats a decimal string exactly, however long it is. */
export const formatMoney = (amount: string): string => currency.format(amount as `${number}`);

export const formatNumber = (value: number, unit?: string | null): string =>
  unit ? `${numbers.format(value)} ${unit}` : numbers.format(value);

export function formatDay(day: Date | string): string {
  // Without a time, `'2026-12-31'` would be read as midnight in Greenwich.
  const moment = typeof day === 'string' ? new Date(`${day}T00:00`) : day;
  return (moment.getFullYear() === new Date().getFullYear() ? days : daysWithYear).format(moment);
}

export const formatMoment = (moment: Date): string => moments.format(moment);
