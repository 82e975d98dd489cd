import { css } from 'lit';

export const inspectorStyles = css`
  :host {
    display: flex;
    flex-direction: column;
    min-inline-size: 0;
    overflow: hidden;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
    background: var(--_surface);
  }
  [role='tablist'] {
    display: flex;
    flex: none;
    flex-wrap: wrap;
    padding-inline: 0.5rem;
    background: var(--_shade);
    box-shadow: inset 0 -1px var(--_border);
  }
  [role='tab'] {
    flex: none;
    min-block-size: 2.75rem;
    padding-inline: 0.75rem;
    border: 0;
    border-radius: 0;
    background: none;
    color: var(--_muted);
    outline-offset: -4px;
  }
  [role='tab'][aria-selected='true'] {
    border-block: 2px solid transparent;
    border-block-end-color: var(--_accent);
    color: var(--_text);
  }
  [role='tabpanel'] {
    position: relative;
    flex: auto;
    min-block-size: 0;
    padding: 1rem;
    overflow: auto;
    outline-offset: -2px;
  }
  hf-table {
    block-size: 26rem;
  }
  .card {
    padding: 0.75rem 0.875rem;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
    overflow-wrap: anywhere;
  }
  .empty-message {
    padding: 1.5rem 1rem;
    border-radius: var(--_radius);
    background: var(--_shade);
    text-align: center;
  }
  .end {
    text-align: end;
    white-space: nowrap;
    min-inline-size: max-content;
  }
  .chip {
    padding: 0.125rem 0.5rem;
    border-radius: 1rem;
    background: var(--_tint);
    white-space: nowrap;
  }
  .context {
    display: block;
    white-space: nowrap;
  }
  .context code {
    display: block;
  }
  td > code {
    display: block;
    inline-size: max-content;
    max-inline-size: 26rem;
    white-space: pre-wrap;
  }
  pre {
    white-space: pre-wrap;
  }
  summary {
    cursor: pointer;
  }
  .blocks li {
    margin-inline-start: calc(var(--_depth) * 1rem);
    padding: 0.2rem 0.5rem;
    border-inline-start: 2px solid var(--_border);
  }
  .commit {
    display: flex;
    align-items: start;
    gap: 0.5rem;
    padding-block: 0.5rem;
  }
  .commit .byline {
    display: block;
  }
  .commit ul {
    margin-block: 0.625rem 0.25rem;
  }
  .commit dl {
    display: grid;
    grid-template-columns: fit-content(40%) 1fr;
    gap: 0.125rem 0.75rem;
    margin-block-start: 0.375rem;
  }
  ins {
    text-decoration: none;
  }
  del {
    color: var(--_muted);
  }
`;
