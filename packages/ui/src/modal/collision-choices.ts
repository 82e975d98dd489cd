import { css, html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import type { Collision, Resolution } from '../../../engine/src/index.js';
import type { AnyDatabase, ColumnDescription } from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { type Texts, texts } from '../base/texts.js';
import { valueToStore } from '../fields/blank-values.js';
import '../fields/hf-field.js';
import { absent, type Naming } from '../values/naming.js';
import { InvalidInput } from '../values/read-value.js';
import type { Reference } from '../values/titles.js';
import { button } from './modal-dialog.js';

/** What the dialog provides to the views that it shows. */
export interface ChoiceHost {
  readonly db: AnyDatabase | undefined;
  readonly naming: Naming;
  requestUpdate(): void;
}

type Side = 'base' | 'mine' | 'theirs';

interface Decision {
  readonly collision: Collision;
  side: 'mine' | 'theirs' | 'other';
  other: unknown;
  problem?: string;
}

/** The text that explains a kind of collision, and the side that deleted a record, if one did. */
interface Kind {
  readonly explanation?: keyof Texts & `collisionKind${string}`;
  readonly deletes?: Side;
}

const KINDS: Record<Collision['kind'], Kind> = {
  field: {},
  deleted: { explanation: 'collisionKindDeleted', deletes: 'theirs' },
  target: { explanation: 'collisionKindTarget', deletes: 'theirs' },
  pair: { explanation: 'collisionKindPair' },
  changed: { explanation: 'collisionKindChanged', deletes: 'mine' },
  referred: { explanation: 'collisionKindReferred', deletes: 'mine' },
};

export const choiceStyles = css`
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

/** Some collisions, with what the user has chosen for each so far. */
export class CollisionChoices {
  readonly #host: ChoiceHost;
  readonly #decisions: readonly Decision[];

  constructor(host: ChoiceHost, collisions: readonly Collision[]) {
    this.#host = host;
    this.#decisions = collisions.map((it) => ({ collision: it, side: 'mine', other: it.mine }));
  }

  /**
   * With `alwaysNamed`, each collision names its record. That is needed when no form shows which
   * record it is.
   */
  render({ alwaysNamed = false } = {}): TemplateResult {
    const decisions = this.#decisions;
    const records = decisions.map(({ collision }) => [collision.table, collision.id]);
    const named = alwaysNamed || records.some((it) => !equalByContent(it, records[0]));
    const all = (text: string, side: Decision['side']): TemplateResult =>
      button(text, () => decisions.forEach((it) => this.#change(it, { side })));
    return html`${decisions.map((decision, at) => this.#decision(decision, at, named))}
      <div class="bar" ?hidden=${decisions.length < 2}>
        ${all(texts.collisionAllMine, 'mine')} ${all(texts.collisionAllTheirs, 'theirs')}
      </div>`;
  }

  references(): Reference[] {
    return this.#decisions.flatMap(({ collision: { table, id, field, base, mine, theirs } }) => [
      [table, id] as const,
      ...this.#host.naming.references(table, field, [base, mine, theirs]),
    ]);
  }

  /**
   * Returns `undefined` if a value that the user entered is invalid. The error is then shown at its
   * field.
   */
  resolutions(): Resolution[] | undefined {
    const resolutions = this.#decisions.map((decision): Resolution => {
      const { collision, side, other } = decision;
      const { kind, table, id, field, theirs } = collision;
      const value = side === 'other' ? valueToStore(other, this.#columnOf(collision)!) : undefined;
      if (value instanceof InvalidInput) this.#change(decision, { problem: value.problem });
      return { kind, table, id, field, theirs, choice: side === 'other' ? { value } : side };
    });
    return this.#decisions.every(({ problem }) => problem === undefined) ? resolutions : undefined;
  }

  #decision(decision: Decision, at: number, namesRecord: boolean): TemplateResult {
    const { collision } = decision;
    const { table, id, field, user, time } = collision;
    const column = this.#columnOf(collision);
    const label = this.#host.naming.field(table, field);
    const { explanation } = KINDS[collision.kind];
    const author =
      time &&
      texts.collisionChangedBy(user ?? texts.someone, this.#host.naming.formats.moment(time));
    const radio = (side: Decision['side']): TemplateResult =>
      html`<input
        type="radio"
        name="collision${at}"
        .checked=${live(decision.side === side)}
        @change=${() => this.#change(decision, { side })}
      />`;
    const card = (side: 'mine' | 'theirs', name: string, note?: string): TemplateResult =>
      html`<label class="side" part="choice">
        ${radio(side)} <span class="label">${name}</span> ${this.#value(collision, side)}
        ${note ? html`<span class="muted small">${note}</span>` : nothing}
      </label>`;
    const editor = html`<hf-field
      part="field"
      .db=${this.#host.db}
      .column=${column}
      .label=${label}
      .value=${decision.other}
      .error=${decision.problem}
      .onValue=${(other: unknown) => this.#change(decision, { other })}
    ></hf-field>`;
    return html`<fieldset class="collision stack tight" part="collision">
      <legend>${namesRecord ? `${this.#host.naming.record(table, id)} · ${label}` : label}</legend>
      ${explanation ? html`<p>${texts[explanation]}</p>` : nothing}
      <p class="muted small" ?hidden=${collision.base === undefined}>
        ${texts.collisionBase}: ${this.#value(collision, 'base')}
      </p>
      <div class="sides">
        ${card('mine', texts.collisionMine)}
        ${card('theirs', texts.collisionTheirs, author ?? user)}
      </div>
      ${
        column && collision.kind === 'field'
          ? html`<label class="check small">${radio('other')} ${texts.collisionOther}</label>`
          : nothing
      }
      ${decision.side === 'other' ? editor : nothing}
    </fieldset>`;
  }

  #value(collision: Collision, side: Side): TemplateResult {
    const value = collision[side];
    const target = this.#columnOf(collision)?.reference;
    if (KINDS[collision.kind].deletes === side) return absent(texts.collisionDeleted);
    if (typeof value === 'boolean' && (target || collision.kind === 'pair')) {
      return absent(value ? texts.collisionLinked : texts.collisionUnlinked);
    }
    return this.#host.naming.value(collision.table, collision.field, value);
  }

  #columnOf({ table, field }: Collision): ColumnDescription | undefined {
    return this.#host.naming.column(table, field);
  }

  #change(decision: Decision, change: Partial<Decision>): void {
    Object.assign(decision, { problem: undefined }, change);
    this.#host.requestUpdate();
  }
}
