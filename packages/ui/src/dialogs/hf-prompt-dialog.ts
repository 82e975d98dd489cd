import { html, nothing, type TemplateResult } from 'lit';
import { byContent, byReference } from '../base/alike.js';
import { type AnyDatabase, type ColumnDescription, own } from '../base/any-database.js';
import { define } from '../base/element.js';
import { texts } from '../base/texts.js';
import { settle } from '../form/blank-values.js';
import { fieldStyles } from '../form/field-styles.js';
import '../form/hf-field.js';
import { formatsOf } from '../values/formats.js';
import { Unreadable } from '../values/read-value.js';
import { labelOf } from '../values/show-value.js';
import { button, type DialogView, QuestionDialog, submitButton } from './modal-dialog.js';
import { type PromptQuestion, questionOf } from './prompt-question.js';

interface OpenQuestion extends PromptQuestion {
  readonly input: Map<string, unknown>;
  readonly problems: Map<string, string>;
}

/** `<hf-prompt-dialog>`: answers the prompts of procedures. Pass its `onPrompt` to `db.with()`. */
export class HfPromptDialog extends QuestionDialog<OpenQuestion, unknown> {
  static override styles = [QuestionDialog.styles, fieldStyles];
  static override properties = { db: byReference, labels: byContent };

  /** Needed only for editing prompts that name a `table`. */
  declare db: AnyDatabase | undefined;
  /** Labels by field name, for editing prompts. */
  declare labels: Readonly<Record<string, string>> | undefined;

  /** Resolves to the answer, or to `undefined` if the user cancels or the signal aborts. It is bound. */
  readonly onPrompt = async (
    request: unknown,
    prompt?: { readonly signal?: AbortSignal },
  ): Promise<unknown> => {
    const question = questionOf(request, this.db?.schema, formatsOf(this.locale));
    return this.ask({ ...question, input: new Map(), problems: new Map() }, prompt?.signal);
  };

  protected override view(): DialogView {
    const question = this.subject!;
    const { kind, message, detail, columns, choices = [] } = question;
    const [first, ...others] = kind === 'text' ? [{ value: undefined, label: texts.ok }] : choices;
    const choose = (value: unknown): void => {
      if (kind === 'editing') this.#submit(question, value);
      else this.answer(kind === 'text' ? this.find<HTMLInputElement>('input')!.value : value);
    };
    const line = html`<input
      class="control"
      part="input"
      type=${question.secret ? 'password' : 'text'}
      aria-labelledby="title"
      autocomplete="off"
    />`;
    return {
      title: message,
      content: [
        detail ? html`<p>${detail}</p>` : nothing,
        kind === 'text' ? line : columns.map((column) => this.#field(question, column)),
      ],
      actions: [
        button(texts.cancel, () => this.dismiss()),
        others.toReversed().map(({ value, label }) => button(label, () => choose(value))),
        submitButton(first!.label, { autofocus: kind === 'choice' }),
      ],
      onSubmit: () => choose(first!.value),
    };
  }

  #field({ values, input, problems }: OpenQuestion, column: ColumnDescription): TemplateResult {
    const { name } = column;
    const enter = (value: unknown): void => {
      input.set(name, value);
      problems.delete(name);
      this.requestUpdate();
    };
    return html`<hf-field
      part="field"
      .db=${this.db}
      .column=${column}
      .label=${own(this.labels, name) ?? labelOf(name, column)}
      .value=${input.has(name) ? input.get(name) : own(values, name)}
      .error=${problems.get(name)}
      .onValue=${enter}
    ></hf-field>`;
  }

  #submit({ columns, input, problems }: OpenQuestion, type: unknown): void {
    const values = columns
      .filter(({ name }) => input.has(name))
      .map((column) => [column.name, settle(input.get(column.name), column)] as const);
    for (const [name, value] of values) {
      if (value instanceof Unreadable) problems.set(name, value.problem);
    }
    const wrong = columns.findIndex(({ name }) => problems.has(name));
    if (wrong < 0) return this.answer({ type, values: Object.fromEntries(values) });
    this.requestUpdate();
    this.renderRoot.querySelectorAll<HTMLElement>('hf-field')[wrong]?.focus();
  }
}

define('hf-prompt-dialog', HfPromptDialog);
