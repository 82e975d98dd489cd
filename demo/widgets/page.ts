import { html, nothing, type TemplateResult } from 'lit';
import { icon } from './icon.js';

interface Heading {
  readonly title: string;
  readonly back?: { readonly href: string; readonly label: string };
  readonly subtitle?: unknown;
  readonly badges?: unknown;
  readonly actions?: unknown;
}

/** The top of a screen. It names the browser's tab too. */
export function pageHeading({ title, back, subtitle, badges, actions }: Heading): TemplateResult {
  document.title = `${title} · Fieldbook`;
  return html`<div class="page-heading">
    ${back ? html`<a class="back" href=${back.href}>${icon('back')} ${back.label}</a>` : nothing}
    <div class="titles">
      <h1>${title}</h1>
      ${subtitle ? html`<p class="muted">${subtitle}</p>` : nothing}
      ${badges ? html`<p class="row">${badges}</p>` : nothing}
    </div>
    ${actions ? html`<div class="row">${actions}</div>` : nothing}
  </div>`;
}

export const cardHeading = (title: string, aside?: unknown): TemplateResult =>
  html`<div class="card-heading">
    <h2>${title}</h2>
    ${aside}
  </div>`;

export const notFound = (what: string): TemplateResult =>
  pageHeading({
    title: 'Not found',
    subtitle: `There is no such ${what}.`,
    back: { href: '#/orders', label: 'Work orders' },
  });
