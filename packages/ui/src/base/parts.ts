// A page can style a part of an element inside another only if each shadow root between them exports it.

const CONTROLS = 'button, primary, input, label, field, field-error, option, error';

export const DIALOG_PARTS = `${CONTROLS}, dialog, title, actions, collision, choice, transaction`;
export const FORM_PARTS = `${DIALOG_PARTS}, form, fields, lock`;
export const TABLE_PARTS = `${CONTROLS}, toolbar, search, count, grid, header, heading, row, selected, cell, empty`;
