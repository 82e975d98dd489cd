import type { BlockControl } from '../api/block-control.js';
import type { EditingEvent, EditingOptions, EditingPrompt } from '../api/records.js';
import { BLOCK_OPTIONS } from '../blocks/check-block-options.js';
import { hiddenOn } from '../data/derived-fields.js';
import { HoldfastError } from '../errors/holdfast-error.js';
import { isPlainObject } from '../errors/plain-object.js';
import { choices, show } from '../errors/wording.js';
import type { Fields } from '../schema/table-model.js';
import type { RecordInfo } from './workspace/identity-map.js';

export const EDITING_OPTIONS = [...BLOCK_OPTIONS, 'goOn', 'mode', 'record', 'fields', 'request'];

interface Editor extends Pick<BlockControl, 'prompt' | 'leave'> {
  update(table: string, id: unknown, patch: Fields): Promise<unknown>;
}

/**
 * The input of one `editing` block. Like text in a form, it is kept when an iteration is undone.
 */
export class Editing {
  readonly input: Fields = {};
  readonly #options: EditingOptions<Fields>;
  readonly #fields: readonly string[] | undefined;
  readonly #target: RecordInfo | undefined;

  constructor(options: EditingOptions<Fields>, info: RecordInfo | undefined) {
    const { mode = info ? 'update' : 'keep', goOn, record } = options;
    if (!Array.isArray(goOn) || goOn.length === 0) {
      throw new HoldfastError(
        'MISUSE',
        "editing() needs the events that end it, such as goOn: ['save'].",
      );
    }
    if (mode !== 'keep' && !(info && (mode === 'assign' || mode === 'update'))) {
      const message = "The mode of editing() is 'keep', or with a record 'assign' or 'update'.";
      throw new HoldfastError('MISUSE', message);
    }
    if (options.fields !== undefined && !Array.isArray(options.fields)) {
      throw new HoldfastError('MISUSE', 'The fields of editing() are an array of names.');
    }
    const table = info?.type;
    const editable = table?.columns.filter(
      (column) => !table.keyColumns.includes(column) && column !== table.typeColumn,
    );
    this.#options = options;
    this.#fields = options.fields ?? editable?.map(({ name }) => name);
    this.#target = mode === 'keep' ? undefined : info;
    for (const name of this.#fields ?? []) {
      table?.column(name);
      if (mode === 'update') this.input[name] = record![name];
    }
  }

  /** One iteration. The prompt is part of it, so a retry asks again. */
  async step(
    editor: Editor,
    body: (event: EditingEvent<Fields>, input: Fields) => unknown,
  ): Promise<void> {
    const { request, goOn } = this.#options;
    const prompt: EditingPrompt = {
      kind: 'editing',
      request,
      fields: this.#fields,
      values: this.input,
    };
    const event = this.#accept(await editor.prompt(prompt));
    await body(event, this.input);
    if (!goOn.includes(event.type)) return;
    const target = this.#target;
    if (target) await editor.update(target.type.name, target.table.idOf(target.key), this.input);
    editor.leave();
  }

  #accept(answer: unknown): EditingEvent<Fields> {
    const event = (
      typeof answer === 'string' ? { type: answer } : answer
    ) as EditingEvent<Fields> | null;
    const values = event?.values ?? {};
    if (typeof event?.type !== 'string' || !isPlainObject(values)) {
      const message = `The answer to an editing prompt is { type, values? }, not ${show(answer)}.`;
      throw new HoldfastError('VALIDATION', message, { value: answer });
    }
    const names = Object.keys(values);
    const field = names.find(
      (name) => name === '__proto__' || this.#fields?.includes(name) === false,
    );
    if (field !== undefined) {
      const message = `${show(field)} is not being edited. ${choices(this.#fields ?? [])}`;
      throw new HoldfastError('UNKNOWN_COLUMN', message, { field });
    }
    Object.assign(this.input, values);
    // If the answer was a class instance, some of its fields may have been getters.
    for (const name of hiddenOn(values) ?? [])
      if (this.#fields?.includes(name)) this.input[name] = values[name];
    return event;
  }
}
