import type { Row } from 'holdfast';
import { connect } from 'holdfast/client';
import { css, html, LitElement, type TemplateResult } from 'lit';
import type { app } from './app.js';
import { schema } from './schema.js';

const db = await connect<typeof app>({
  name: 'field',
  schema,
  worker: () => new Worker(new URL('./worker.ts', import.meta.url), { type: 'module' }),
});

class JobBoard extends LitElement {
  static override styles = css`
    :host {
      display: block;
      max-width: 32rem;
      margin: 2rem auto;
      font: 1rem/1.5 system-ui;
    }
    ul {
      padding: 0;
    }
    li,
    form {
      display: flex;
      gap: 0.5rem;
      justify-content: space-between;
      padding: 0.5rem 0;
    }
    input {
      flex: 1;
    }
    input,
    button {
      font: inherit;
    }
  `;

  readonly #jobs = db.live('job');
  readonly #parts = db.live('part');
  #stops: (() => void)[] = [];
  #notes: string[] = [];

  override connectedCallback(): void {
    super.connectedCallback();
    this.#stops = [this.#jobs, this.#parts, db.status].map((it) =>
      it.subscribe(() => this.requestUpdate()),
    );
  }

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    for (const stop of this.#stops) stop();
  }

  override render(): TemplateResult {
    return html`
      <h1>Jobs</h1>
      <p>This tab is the ${db.status.getSnapshot().role}. Open a second one to see it follow.</p>
      <form @submit=${(event: SubmitEvent) => this.#add(event)}>
        <input name="title" aria-label="Title" placeholder="Pump 4" required />
        <button>Add job</button>
      </form>
      <ul>
        ${this.#jobs.getSnapshot()?.map((job) => this.#job(job))}
      </ul>
      <p role="status">${this.#notes.join(' ')}</p>
      <h2>Van stock</h2>
      <ul>
        ${this.#parts.getSnapshot()?.map(({ sku, stock }) => html`<li>${sku}: ${stock}</li>`)}
      </ul>
    `;
  }

  #job({ id, title, done }: Row<typeof schema, 'job'>): TemplateResult {
    const close = html`<button @click=${() => this.#close(id)}>Close</button>`;
    return html`<li><span>${title}</span> ${done ? 'Done' : close}</li>`;
  }

  async #add(event: SubmitEvent): Promise<void> {
    event.preventDefault();
    const form = event.target as HTMLFormElement;
    await db.call.addJob(new FormData(form).get('title') as string);
    form.reset();
  }

  async #close(id: string): Promise<void> {
    const notes: string[] = [];
    const booked = await db
      .with({ onMessage: ({ text }) => notes.push(`${text}.`) })
      .call.closeJob(id);
    this.#notes = [`Parts booked: ${booked}.`, ...notes];
    this.requestUpdate();
  }
}

customElements.define('job-board', JobBoard);
