import type { RecordEvent } from 'holdfast/ui';
import { html, type TemplateResult } from 'lit';
import { pageHeading } from '../widgets/page.js';
import { View } from '../widgets/view.js';
import type { Editor } from './editors.js';

/** Creates or edits a record. `<hf-form>` handles errors, locks and collisions. */
class EditorScreen extends View {
  static override properties = { editor: {}, recordId: {}, query: {} };

  declare editor: Editor;
  declare recordId: string | undefined;
  /** A link can fill in fields of a new record, as in `#/orders/new?assetId=…`. */
  declare query: URLSearchParams;

  protected override render(): TemplateResult {
    const { table, noun, fields, labels, mode, home } = this.editor;
    const { recordId } = this;
    const values = Object.fromEntries([...this.query].filter(([name]) => fields.includes(name)));
    // `location.replace` removes the finished form from the history, so the Back button skips it.
    return html`
      ${pageHeading({
        title: `${recordId ? 'Edit' : 'New'} ${noun}`,
        back: { href: home(recordId), label: 'Back' },
      })}
      <hf-form
        class="card editor"
        .db=${this.db}
        .table=${table}
        .recordId=${recordId}
        .values=${recordId ? undefined : values}
        .fields=${fields}
        .labels=${labels}
        .mode=${mode}
        @hf-saved=${({ detail }: RecordEvent<{ id: string }>) => location.replace(home(detail.record.id))}
        @hf-cancelled=${() => location.replace(home(recordId))}
      ></hf-form>
    `;
  }
}

customElements.define('editor-screen', EditorScreen);
