import { type CSSResultGroup, html, nothing, type PropertyDeclarations } from 'lit';
import { type AnyDatabase, ownValue } from '../base/any-database.js';
import { define } from '../base/element.js';
import { byContent, byReference } from '../base/equality.js';
import { texts } from '../base/texts.js';
import { fieldStyles } from '../fields/field-styles.js';
import { FormInput } from '../fields/form-input.js';
import { button, type DialogView, submitButton } from '../modal/modal-dialog.js';
import { QuestionDialog } from '../modal/question-dialog.js';
import { formatsOf } from '../values/formats.js';
import { type PromptQuestion, questionOf } from './prompt-question.js';

interface OpenQuestion extends PromptQuestion {
  readonly input: FormInput;
}

/** `<hf-prompt-dialog>`: answers the prompts of procedures. Pass its `onPrompt` to `db.with()`. */
export class HfPromptDialog extends QuestionDialog<OpenQuestion, unknown> {
  static override styles: CSSResultGroup = [QuestionDialog.styles, fieldStyles];
  static override properties: PropertyDeclarations = { db: byReference, labels: byContent };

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
    return this.ask({ ...question, input: new FormInput(this) }, prompt?.signal);
  };

  protected override view(): DialogView {
    const question = this.subject!;
    const { kind, message, detail, columns, values, input, choices = [] } = question;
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
        detail ? html`<p class="wraps">${detail}</p>` : nothing,
        kind === 'text' ? line : columns.map((it) => input.field(it, ownValue(values, it.name))),
      ],
      actions: [
        button(texts.cancel, () => this.dismiss()),
        others.toReversed().map(({ value, label }) => button(label, () => choose(value))),
        submitButton(first!.label, { autofocus: kind === 'choice' }),
      ],
      onSubmit: () => choose(first!.value),
    };
  }

  #submit({ columns, input }: OpenQuestion, type: unknown): void {
    const values = input.collect(columns, {}, false);
    if (values) this.answer({ type, values });
    else void input.showProblems();
  }
}

define('hf-prompt-dialog', HfPromptDialog);
