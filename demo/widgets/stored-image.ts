import type { FileInfo } from 'holdfast';
import { CallController } from 'holdfast/ui';
import { html, nothing, type PropertyValues, type TemplateResult } from 'lit';
import { View } from './view.js';

/** Shows the content of a `file` column. In an `<img>`, not even an SVG can run a script. */
class StoredImage extends View {
  static override properties = { file: {} };

  declare file: FileInfo;

  #url: string | undefined;
  readonly #loading = new CallController(this, async (_, file: FileInfo) => {
    const content = await this.db.readFile(file);
    if (this.isConnected && file === this.file) this.#setUrl(URL.createObjectURL(content));
  });

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#setUrl(undefined);
  }

  protected override willUpdate(changed: PropertyValues<this>): void {
    if (changed.has('file')) void this.#loading.run(this.file);
  }

  protected override render(): TemplateResult {
    if (this.#loading.error) return html`<small>${this.file.name} could not be read.</small>`;
    return html`<img src=${this.#url ?? nothing} alt=${this.file.name} />`;
  }

  #setUrl(url: string | undefined): void {
    if (this.#url) URL.revokeObjectURL(this.#url);
    this.#url = url;
  }
}

customElements.define('stored-image', StoredImage);
