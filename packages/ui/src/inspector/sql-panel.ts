import { html, nothing, type TemplateResult } from 'lit';
import { type CallOptions, sql, type SqlValue } from '../../../engine/src/index.js';
import { define } from '../base/element.js';
import { alertOf, isHoldfastError } from '../base/errors.js';
import { plainTable } from '../base/plain-table.js';
import { texts } from '../base/texts.js';
import { CallController } from '../controllers/call-controller.js';
import { action, Panel } from './panel.js';

const ROWS_AT_A_TIME = 200;
const LONGEST_VALUE = 500;

/** The rows of a read, or how many a write changed. */
type Outcome = readonly Record<string, SqlValue>[] | number;

/** An SQL console. The engine applies the same rules to its statements as to an app's. */
class SqlPanel extends Panel {
  #shown = ROWS_AT_A_TIME;
  readonly #run = new CallController(this, async (options) => {
    const started = performance.now();
    this.#shown = ROWS_AT_A_TIME;
    const outcome = await this.#execute(options);
    return { outcome, milliseconds: performance.now() - started };
  });

  protected override render(): TemplateResult {
    const { pending, value, error } = this.#run;
    const run = (): unknown => pending || this.#run.run();
    const onKey = (event: KeyboardEvent): void => {
      if (event.key !== 'Enter' || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      run();
    };
    return html`
      <label class="stack tight">
        <span class="label">${texts.sqlStatement}</span>
        <textarea
          class="control code"
          part="input"
          spellcheck="false"
          autocapitalize="off"
          placeholder=${texts.sqlHint}
          @keydown=${onKey}
        ></textarea>
      </label>
      <div class="bar">
        <button class="primary" part="button primary" aria-disabled=${pending} @click=${run}>
          ${texts.sqlRun}
        </button>
        ${pending ? action(texts.cancel, () => this.#run.cancel()) : nothing}
        <label class="check"><input type="checkbox" /> ${texts.sqlAllowChanges}</label>
        <span class="grow muted small end" role="status">
          ${value && this.#summary(value.outcome, value.milliseconds)}
        </span>
      </div>
      ${alertOf(error)} ${typeof value?.outcome === 'object' ? this.#rows(value.outcome) : nothing}
    `;
  }

  async #execute(options: CallOptions): Promise<Outcome> {
    const statement = sql.raw(this.querySelector('textarea')!.value);
    const mayWrite = this.querySelector('input')!.checked;
    const db = this.db.with({ ...options, description: texts.inspector });
    try {
      return await db.query(statement);
    } catch (error) {
      // Only the engine can tell a write from a read. `query` refuses a write, which is then run
      // with `execute`.
      if (!mayWrite || !isHoldfastError(error, 'SQL_REFUSED')) throw error;
      return db.execute(statement);
    }
  }

  #summary(outcome: Outcome, milliseconds: number): string {
    const [say, count] =
      typeof outcome === 'number' ? [texts.sqlChanged, outcome] : [texts.sqlRows, outcome.length];
    const { formats } = this;
    return `${say(count, formats.number(count))} · ${formats.measure(milliseconds, 'millisecond')}`;
  }

  #rows(rows: Exclude<Outcome, number>): unknown {
    if (rows.length === 0) return nothing;
    const cell = (value: SqlValue): TemplateResult => {
      if (value === null) return html`<span class="muted">NULL</span>`;
      if (value instanceof Uint8Array) return html`<i>${this.formats.size(value.length)}</i>`;
      const text = String(value);
      return html`<code
        >${text.slice(0, LONGEST_VALUE)}${text.length > LONGEST_VALUE ? '…' : ''}</code
      >`;
    };
    const cells = rows.slice(0, this.#shown).map((row) => Object.values(row).map(cell));
    const more = (): void => {
      this.#shown += ROWS_AT_A_TIME;
      this.requestUpdate();
    };
    return html`${plainTable(texts.sqlResult, Object.keys(rows[0]!), cells)}
    ${rows.length > this.#shown ? action(texts.showMore, more) : nothing}`;
  }
}

define('hf-inspector-sql', SqlPanel);
