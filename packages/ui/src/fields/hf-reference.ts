import { html, nothing, type TemplateResult } from 'lit';
import { live } from 'lit/directives/live.js';
import { describeTable } from '../../../engine/src/index.js';
import { type AnyDatabase, type Fields, idOf, untyped } from '../base/any-database.js';
import { define, InnerElement } from '../base/element.js';
import { byReference } from '../base/equality.js';
import { messageOf } from '../base/errors.js';
import { texts } from '../base/texts.js';
import { LiveController } from '../controllers/live-controller.js';
import { InvalidInput } from '../values/read-value.js';
import { searchFilter } from '../values/search-filter.js';
import { titleColumn, titleOf, Titles } from '../values/titles.js';
import type { Control } from './control.js';

const MAX_CHOICES = 30;

/** A combobox that picks a record of a table of any size. */
class HfReference extends InnerElement {
  static override properties = { db: byReference, table: {}, label: {}, control: byReference };

  declare db: AnyDatabase;
  declare table: string;
  declare label: string;
  declare control: Control;

  #open = false;
  #active = -1;
  /**
   * Whether Enter was pressed. The active choice is picked once the matches for the typed text have
   * loaded.
   */
  #picking = false;
  readonly #titles = new Titles(this, () => [[this.table, this.control.value]]);
  readonly #matches = new LiveController<readonly Fields[]>(
    this,
    () => {
      if (!this.#open) return undefined;
      const table = describeTable(this.db.schema, this.table);
      const query: object = {
        ...searchFilter(table, this.#search),
        orderBy: { [titleColumn(table)]: 'asc' },
        limit: MAX_CHOICES + 1,
      };
      return untyped(this.db).live(this.table, query);
    },
    () => [this.db, this.table, this.#open, this.#search],
  );

  get #search(): string {
    return this.control.value instanceof InvalidInput ? this.control.value.text : '';
  }

  get #choices(): readonly Fields[] {
    return this.#matches.value?.slice(0, MAX_CHOICES) ?? [];
  }

  protected override render(): TemplateResult {
    const { id, value, disabled, required, errorId } = this.control;
    const table = describeTable(this.db.schema, this.table);
    const choices = this.#choices;
    const hint = this.#hint();
    const option = (record: Fields, at: number): TemplateResult =>
      html`<li
        id="${id}-${at}"
        role="option"
        part="option"
        aria-selected=${at === this.#active}
        @click=${() => this.#choose(record)}
      >
        ${titleOf(table, record)}
      </li>`;
    return html`
      <input
        id=${id}
        class="control"
        part="input"
        role="combobox"
        autocomplete="off"
        aria-autocomplete="list"
        aria-controls="${id}-list"
        aria-expanded=${choices.length > 0}
        aria-activedescendant=${choices[this.#active] ? `${id}-${this.#active}` : nothing}
        aria-required=${required}
        aria-invalid=${errorId !== undefined}
        aria-describedby=${errorId ?? nothing}
        ?disabled=${disabled}
        .value=${live(this.#search || (this.#titles.of([this.table, value]) ?? ''))}
        @input=${this.#onInput}
        @keydown=${this.#onKey}
        @click=${() => this.#show(true)}
        @blur=${() => this.#show(false)}
      />
      <span class="chevron"></span>
      <div class="choices" ?hidden=${!this.#open} @mousedown=${keepFocus}>
        <ul
          id="${id}-list"
          role="listbox"
          tabindex="-1"
          aria-label=${this.label}
          ?hidden=${choices.length === 0}
        >
          ${choices.map(option)}
        </ul>
        <p class="muted small" role="status" ?hidden=${!hint}>${hint}</p>
      </div>
    `;
  }

  protected override updated(): void {
    if (!this.#open) return;
    if (this.#picking && !this.#matches.pending) {
      this.#picking = false;
      const chosen = this.#choices[this.#active];
      if (chosen) return this.#choose(chosen);
    }
    for (const part of ['.choices', '[aria-selected=true]']) {
      this.find(part)?.scrollIntoView({ block: 'nearest' });
    }
  }

  #hint(): string | undefined {
    const { value: matches, error } = this.#matches;
    if (error !== undefined) return messageOf(error);
    if (!matches) return texts.loading;
    if (matches.length === 0) return texts.noMatches;
    return matches.length > MAX_CHOICES ? texts.fieldKeepTyping : undefined;
  }

  #show(open: boolean, active = -1): void {
    this.#open = open;
    this.#active = active;
    this.#picking = false;
    this.requestUpdate();
  }

  #onInput(event: Event): void {
    const typed = (event.target as HTMLInputElement).value;
    const value = typed === '' ? null : new InvalidInput(texts.fieldNotChosen, typed);
    this.control.onValue(value);
    // This element renders before its owner passes the new value back. Rendering the old text would
    // move the caret.
    this.control = { ...this.control, value };
    this.#show(true, typed === '' ? -1 : 0);
  }

  #onKey(event: KeyboardEvent): void {
    if (event.isComposing) return;
    const last = Math.max(0, this.#choices.length - 1);
    if (event.key === 'ArrowDown') this.#show(true, Math.min(this.#active + 1, last));
    else if (event.key === 'ArrowUp') this.#show(true, Math.max(this.#active - 1, 0));
    else if (event.key === 'Escape' && this.#open) this.#show(false);
    else if (event.key === 'Enter' && this.#open && this.#active >= 0) {
      this.#picking = true;
      this.requestUpdate();
    } else return;
    event.preventDefault();
    event.stopPropagation();
  }

  #choose(record: Fields): void {
    this.control.onValue(idOf(describeTable(this.db.schema, this.table), record));
    this.#show(false);
  }
}

const keepFocus = (event: Event): void => event.preventDefault();

define('hf-reference', HfReference);
