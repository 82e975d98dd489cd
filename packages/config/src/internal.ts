// The mapping from settings to options, which the hub shares.

export { asString, asWholeNumber, type OptionMapping, withSettings } from './option-table.js';
