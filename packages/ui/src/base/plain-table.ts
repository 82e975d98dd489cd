import { css, html, type TemplateResult } from 'lit';

/** A small table, all of it rendered. It takes the focus so that a keyboard can scroll it. */
export function plainTable(
  label: string,
  headings: readonly unknown[],
  rows: readonly (readonly unknown[])[],
): TemplateResult {
  return html`<div class="sheet" role="group" tabindex="0" aria-label=${label}>
    <table aria-label=${label}>
      <thead>
        <tr>
          ${headings.map((heading) => html`<th scope="col">${heading}</th>`)}
        </tr>
      </thead>
      <tbody>
        ${rows.map(
          (cells) =>
            html`<tr>
              ${cells.map((cell) => html`<td>${cell}</td>`)}
            </tr>`,
        )}
      </tbody>
    </table>
  </div>`;
}

/** A list of values, each shown under its label. */
export function facts(entries: readonly (readonly [string, unknown])[]): TemplateResult {
  const fact = ([name, value]: readonly [string, unknown]): TemplateResult =>
    html`<div>
      <dt class="muted small">${name}</dt>
      <dd>${value}</dd>
    </div>`;
  return html`<dl class="facts">${entries.map(fact)}</dl>`;
}

export const plainTableStyles = css`
  .sheet {
    max-block-size: 24rem;
    overflow: auto;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
  }
  table {
    min-inline-size: 100%;
    border-spacing: 0;
    font-size: 0.875rem;
  }
  th,
  td {
    padding: 0.5rem 0.75rem;
    text-align: start;
    vertical-align: top;
  }
  th {
    position: sticky;
    inset-block-start: 0;
    background: var(--_shade);
    color: var(--_muted);
    font-weight: 600;
    white-space: nowrap;
  }
  td {
    max-inline-size: 28rem;
    border-block-start: 1px solid var(--_border);
    overflow-wrap: break-word;
  }
  .facts {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(var(--_fact-width, 9rem), 1fr));
    gap: 0.5rem;
  }
  .facts > div {
    padding: 0.625rem 0.875rem;
    border-radius: var(--_radius);
    background: var(--_shade);
  }
  .facts dd {
    font-size: 1.125rem;
    font-weight: 600;
  }
`;
