import Big from 'big.js';

// Amounts are decimal strings, as the database holds them, and never pass through a float.

export const times = (price: string, quantity: number): string =>
  Big(price).times(quantity).toFixed(2);

export const sum = (amounts: readonly string[]): string =>
  amounts.reduce((total, amount) => total.plus(amount), Big(0)).toFixed(2);
