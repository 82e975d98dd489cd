import { html, nothing, type TemplateResult } from 'lit';
import { Directive, directive } from 'lit/directive.js';
import { live } from 'lit/directives/live.js';
import type { ValueType } from '../base/any-database.js';
import { equalByContent } from '../base/equality.js';
import { texts } from '../base/texts.js';
import type { Formats } from '../values/formats.js';
import { inputText, InvalidInput, readValue } from '../values/read-value.js';
import { isNumeric, showValue } from '../values/show-value.js';
import type { Control } from './control.js';

interface Options extends Control {
  readonly type: ValueType;
  readonly formats: Formats;
  readonly multiline?: boolean;
  /** For an input that has no label element. */
  readonly name?: string;
}

const PICKERS: Partial<Record<ValueType['kind'], { type: string; max: string }>> = {
  date: { type: 'date', max: '9999-12-31' },
  datetime: { type: 'datetime-local', max: '9999-12-31T23:59' },
};

/**
 * Remembers the typed text, because `1.` and `1.0` are the same value and must not be reformatted
 * while the user types.
 */
class ScalarInput extends Directive {
  #typed: { readonly text: string; readonly value: unknown } | undefined;
  /**
   * Once true, this stays true. Otherwise deleting the last line break would replace the focused
   * element.
   */
  #multiline = false;

  render(options: Options): TemplateResult {
    const { id, value, type, formats, disabled, required, errorId, name, onValue } = options;
    if (!equalByContent(this.#typed?.value ?? '', value ?? '')) this.#typed = undefined;
    const text = this.#typed?.text ?? inputText(value, type, formats);
    const onInput = (event: Event): void => {
      const { value: typed, validity } = event.target as HTMLInputElement;
      if (event.type !== 'input' && !validity.badInput && !(value instanceof InvalidInput)) return;
      const read = validity.badInput
        ? new InvalidInput(texts.fieldNotADate)
        : readValue(typed, type, formats);
      const next = read instanceof InvalidInput ? new InvalidInput(read.problem, typed) : read;
      this.#typed = { text: typed, value: next };
      onValue(next);
    };

    if (type.kind === 'enum' || type.kind === 'boolean') {
      const choices = type.values ?? [true, false];
      return html`<select
        id=${id}
        class="control"
        part="input"
        ?disabled=${disabled}
        aria-label=${name ?? nothing}
        aria-required=${required}
        aria-invalid=${errorId !== undefined}
        aria-describedby=${errorId ?? nothing}
        @input=${onInput}
      >
        <option value="" ?hidden=${required} .selected=${live(text === '')}></option>
        ${choices.map(
          (choice) =>
            html`<option value=${choice} .selected=${live(choice === value)}>
              ${showValue(choice, type, formats)}
            </option>`,
        )}
      </select>`;
    }

    // An input would drop the line ends of a stored text.
    this.#multiline ||= options.multiline || type.kind === 'json' || /[\r\n]/.test(text);
    if (this.#multiline) {
      return html`<textarea
        id=${id}
        class=${type.kind === 'json' ? 'control code' : 'control'}
        part="input"
        spellcheck=${type.kind !== 'json'}
        ?disabled=${disabled}
        aria-label=${name ?? nothing}
        aria-required=${required}
        aria-invalid=${errorId !== undefined}
        aria-describedby=${errorId ?? nothing}
        .value=${live(text)}
        @input=${onInput}
      ></textarea>`;
    }

    // A half-typed date fires no input event, so a date picker also listens for keyup. Numbers use
    // a text input, because a number input rounds to a float.
    const picker = PICKERS[type.kind];
    return html`<input
      id=${id}
      class="control"
      part="input"
      type=${picker?.type ?? 'text'}
      max=${picker?.max ?? nothing}
      inputmode=${isNumeric(type) && hasMinusKey() ? 'decimal' : nothing}
      autocomplete="off"
      ?disabled=${disabled}
      aria-label=${name ?? nothing}
      aria-required=${required}
      aria-invalid=${errorId !== undefined}
      aria-describedby=${errorId ?? nothing}
      .value=${live(text)}
      @input=${onInput}
      @keyup=${picker && onInput}
    />`;
  }
}

/** The decimal keypad of iOS has no minus key. */
const hasMinusKey = (): boolean => !CSS.supports('-webkit-touch-callout', 'none');

export const scalarInput = directive(ScalarInput);
