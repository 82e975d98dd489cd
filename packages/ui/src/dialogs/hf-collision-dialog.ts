import { css, html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { type Collision, describeTable, type Resolution } from '../../../engine/src/index.js';
import { alike, byContent, byReference } from '../base/alike.js';
import { type AnyDatabase, type ColumnDescription, own } from '../base/any-database.js';
import { define } from '../base/element.js';
import { isFailure } from '../base/failures.js';
import { texts } from '../base/texts.js';
import { settle } from '../form/blank-values.js';
import { fieldStyles } from '../form/field-styles.js';
import '../form/hf-field.js';
import { formatsOf } from '../values/formats.js';
import { Unreadable } from '../values/read-value.js';
import { labelOf, showField, showId } from '../values/show-value.js';
import { type Reference, Titles } from '../values/titles.js';
import { button, type DialogView, QuestionDialog, submitButton } from './modal-dialog.js';

type Side = 'base' | 'mine' | 'theirs';

interface Decision {
  readonly collision: Collision;
  side: 'mine' | 'theirs' | 'other';
  other: unknown;
  problem?: string;
}

/** For each kind of collision: what happened, and whose side is a deletion. */
const KINDS = {
  field: {},
  deleted: { story: 'collisionDeleted', deletes: 'theirs' },
  target: { story: 'collisionTarget', deletes: 'theirs' },
  pair: { story: 'collisionPair' },
  changed: { story: 'collisionChanged', deletes: 'mine' },
  referred: { story: 'collisionReferred', deletes: 'mine' },
} as const satisfies Record<Collision['kind'], object>;

const kindOf = (
  collision: Collision,
): { story?: `collision${Capitalize<Exclude<Collision['kind'], 'field'>>}`; deletes?: Side } =>
  KINDS[collision.kind];

const styles = css`
  :host {
    --_dialog-width: 40rem;
  }
  fieldset.collision {
    padding-block-start: 0.375rem;
    overflow-wrap: anywhere;
  }
  .collision > legend {
    font-weight: 600;
  }
  .sides {
    display: grid;
    grid-template-columns: repeat(auto-fit, minmax(min(100%, 9rem), 1fr));
    gap: 0.5rem;
  }
  .side {
    display: grid;
    grid-template-columns: auto 1fr;
    align-content: start;
    gap: 0.25rem 0.5rem;
    padding: 0.625rem 0.75rem;
    border: 1px solid var(--_border);
    border-radius: var(--_radius);
    cursor: pointer;
  }
  .side:has(:checked) {
    border-color: var(--_accent);
    background: var(--_tint);
  }
  .side > :nth-child(n + 3) {
    grid-column: 1 / -1;
  }
  .value {
    white-space: pre-wrap;
  }
  .absent {
    font-style: italic;
  }
`;

/** `<hf-collision-dialog>`: shows base, mine and theirs for each collision, and asks which stands. */
export class HfCollisionDialog extends QuestionDialog<Decision[], Resolution[]> {
  static override styles = [QuestionDialog.styles, fieldStyles, styles];
  static override properties = { db: byReference, labels: byContent };

  /** With it, values are shown by their column's type, and a third value can be entered. */
  declare db: AnyDatabase | undefined;
  /** Labels by column name. */
  declare labels: Readonly<Record<string, string>> | undefined;

  readonly #titles = new Titles(this, () => this.#references());

  /** Resolves to a choice for each collision, or to `undefined` if the user cancels. */
  async resolve(collisions: readonly Collision[]): Promise<Resolution[] | undefined> {
    if (collisions.length === 0) return [];
    return this.ask(collisions.map((it) => ({ collision: it, side: 'mine', other: it.mine })));
  }

  protected override view(): DialogView {
    const decisions = this.subject!;
    const { table, id } = decisions[0]!.collision;
    const oneRecord = decisions.every(({ collision: it }) => alike([it.table, it.id], [table, id]));
    const all = (text: string, side: Decision['side']): TemplateResult =>
      button(text, () => decisions.forEach((it) => this.#change(it, { side })));
    return {
      title: texts.collisionTitle,
      content: html`<p class="muted">${texts.collisionIntro}</p>
        ${decisions.map((decision, at) => this.#decision(decision, at, !oneRecord))}
        <div class="bar" ?hidden=${decisions.length < 2}>
          ${all(texts.allMine, 'mine')} ${all(texts.allTheirs, 'theirs')}
        </div>`,
      actions: [button(texts.cancel, () => this.dismiss()), submitButton(texts.apply)],
      onSubmit: () => this.#apply(decisions),
    };
  }

  #decision(decision: Decision, at: number, namesRecord: boolean): TemplateResult {
    const { collision } = decision;
    const { table, id, field, user, time } = collision;
    const column = this.#columnOf(collision);
    const label = own(this.labels, field) ?? labelOf(field, column);
    const record = `${texts.label(table)} ${this.#titles.of([table, id]) ?? showId(id)}`;
    const { story } = kindOf(collision);
    const author =
      time && texts.changedBy(user ?? texts.someone, formatsOf(this.locale).moment(time));
    const radio = (side: Decision['side']): TemplateResult =>
      html`<input
        type="radio"
        name="collision${at}"
        .checked=${live(decision.side === side)}
        @change=${() => this.#change(decision, { side })}
      />`;
    const card = (side: 'mine' | 'theirs', note?: string): TemplateResult =>
      html`<label class="side" part="choice">
        ${radio(side)} <span class="label">${texts[side]}</span> ${this.#value(collision, side)}
        ${note ? html`<span class="muted small">${note}</span>` : nothing}
      </label>`;
    const editor = html`<hf-field
      .db=${this.db}
      .column=${column}
      .label=${label}
      .value=${decision.other}
      .error=${decision.problem}
      .onValue=${(other: unknown) => this.#change(decision, { other })}
    ></hf-field>`;
    return html`<fieldset class="collision stack tight" part="collision">
      <legend>${namesRecord ? `${record} · ${label}` : label}</legend>
      ${story ? html`<p>${texts[story]}</p>` : nothing}
      <p class="muted small" ?hidden=${collision.base === undefined}>
        ${texts.base}: ${this.#value(collision, 'base')}
      </p>
      <div class="sides">${card('mine')} ${card('theirs', author ?? user)}</div>
      ${
        column && collision.kind === 'field'
          ? html`<label class="check small">${radio('other')} ${texts.other}</label>`
          : nothing
      }
      ${decision.side === 'other' ? editor : nothing}
    </fieldset>`;
  }

  #value(collision: Collision, side: Side): TemplateResult {
    const value = collision[side];
    const column = this.#columnOf(collision);
    const target = column?.reference?.table;
    const absent = (text: string): TemplateResult => html`<span class="absent">${text}</span>`;
    if (kindOf(collision).deletes === side) return absent(texts.deleted);
    if (typeof value === 'boolean' && (target || collision.kind === 'pair')) {
      return absent(value ? texts.linked : texts.unlinked);
    }
    const title = target && this.#titles.of([target, value]);
    const text = title ?? showField(value, column, formatsOf(this.locale));
    return text === '' ? absent(texts.empty) : html`<span class="value">${text}</span>`;
  }

  #columnOf({ table, field }: Collision): ColumnDescription | undefined {
    if (!this.db || !own(this.db.schema.tables, table)) return undefined;
    return describeTable(this.db.schema, table).columns.find(({ name }) => name === field);
  }

  #references(): Reference[] {
    return (this.subject ?? []).flatMap(({ collision }): Reference[] => {
      const { table, id, base, mine, theirs } = collision;
      const target = this.#columnOf(collision)?.reference?.table;
      const values = target ? [base, mine, theirs].map((value) => [target, value] as const) : [];
      return [[table, id], ...values];
    });
  }

  #change(decision: Decision, change: Partial<Decision>): void {
    Object.assign(decision, { problem: undefined }, change);
    this.requestUpdate();
  }

  #apply(decisions: readonly Decision[]): void {
    const resolutions = decisions.map((decision): Resolution => {
      const { collision, side, other } = decision;
      const { kind, table, id, field, theirs } = collision;
      const value = side === 'other' ? settle(other, this.#columnOf(collision)!) : undefined;
      if (value instanceof Unreadable) this.#change(decision, { problem: value.problem });
      return { kind, table, id, field, theirs, choice: side === 'other' ? { value } : side };
    });
    if (decisions.every(({ problem }) => problem === undefined)) this.answer(resolutions);
  }
}

/** Repeats an attempt until no collision is left. Gives `undefined` if the user cancels. */
export async function withResolutions<Result>(
  dialog: HfCollisionDialog,
  attempt: (resolve: readonly Resolution[]) => Promise<Result>,
): Promise<{ readonly result: Result } | undefined> {
  const resolutions: Resolution[] = [];
  for (;;) {
    try {
      return { result: await attempt(resolutions) };
    } catch (error) {
      if (!isFailure(error, 'COLLISION') || !error.collisions?.length) throw error;
      const chosen = await dialog.resolve(error.collisions);
      if (!chosen) return undefined;
      resolutions.push(...chosen);
    }
  }
}

define('hf-collision-dialog', HfCollisionDialog);
