import { css } from 'lit';

export const reviewStyles = css`
  .figures {
    display: flex;
    gap: 0.5rem 2rem;
  }
  .figures dd {
    font-size: 1.125rem;
    font-weight: 600;
  }
  .detail {
    display: block;
  }
  h3 {
    margin: 0;
    font-size: 1em;
  }
  h3,
  strong,
  summary {
    font-weight: 600;
  }
  summary {
    padding-block: 0.25rem;
    cursor: pointer;
  }
  button.entry {
    display: grid;
    grid-template-columns: minmax(0, 1fr) auto;
    justify-items: start;
    inline-size: 100%;
    padding: 0.625rem 0.875rem;
    font-weight: inherit;
    text-align: start;
    overflow-wrap: anywhere;
  }
  button.entry > * {
    grid-column: 1;
  }
  button.entry::after {
    content: '›' / '';
    grid-area: 1 / 2 / 4;
    padding-inline-start: 0.75rem;
    color: var(--_muted);
    font-size: 1.5em;
  }
  button.destructive {
    border-color: var(--_danger);
    color: var(--_danger);
  }
  .runs {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(100%, 15rem), 1fr));
    align-items: start;
    gap: 0.75rem;
  }
  .overwritten,
  .result {
    overflow-wrap: anywhere;
  }
  .changes {
    padding: 0.625rem 0.875rem;
    border-radius: var(--_radius);
    background: var(--_shade);
    overflow-wrap: anywhere;
  }
  .changes dl {
    display: grid;
    grid-template-columns: fit-content(40%) minmax(0, 1fr);
    gap: 0.125rem 0.75rem;
  }
`;
