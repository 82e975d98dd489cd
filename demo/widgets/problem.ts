import { html, nothing, type TemplateResult } from 'lit';

/** Shows the first of the errors that is set. */
export function problem(...errors: unknown[]): TemplateResult | typeof nothing {
  const error = errors.find((it) => it !== undefined);
  if (error === undefined) return nothing;
  const message = error instanceof Error ? error.message : 'Something went wrong.';
  return html`<p class="notice bad" role="alert">${message}</p>`;
}
