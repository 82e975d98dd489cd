import { html, nothing, type TemplateResult } from 'lit';
import { type ErrorCode, HoldfastError, type TableDescription } from '../../../engine/src/index.js';
import { texts } from './texts.js';

/**
 * Checks the error's name and not its class, because the app may have loaded another copy of the
 * library.
 */
export function isHoldfastError(
  error: unknown,
  ...codes: readonly ErrorCode[]
): error is HoldfastError {
  if (!(error instanceof Error) || error.name !== 'HoldfastError') return false;
  return codes.length === 0 || codes.includes((error as HoldfastError).code);
}

export function unknownColumn({ name: table }: TableDescription, field: string): HoldfastError {
  const message = `The table "${table}" has no column "${field}".`;
  return new HoldfastError('UNKNOWN_COLUMN', message, { table, field });
}

export function messageOf(error: unknown): string {
  const replaced = isHoldfastError(error) ? texts.error(error) : undefined;
  return replaced ?? (error instanceof Error ? error.message : String(error));
}

export function alertOf(error: unknown): TemplateResult | typeof nothing {
  if (error === undefined) return nothing;
  return html`<p class="notice danger" part="error" role="alert">${messageOf(error)}</p>`;
}
