// How settings become options, which the hub shares.

export { amount, type OptionRow, text, withSettings } from './option-table.js';
