import { type FileInfo, HoldfastError } from 'holdfast';
import { syncOf } from 'holdfast/sync';
import { CallController, LiveController } from 'holdfast/ui';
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
  /** With sync, content is fetched when it is first read. If that fails, each success of sync is a new chance. */
  readonly #sync = new LiveController(this, () => syncOf(this.db).status);
  #lastSuccess: number | undefined;

  override disconnectedCallback(): void {
    super.disconnectedCallback();
    this.#setUrl(undefined);
  }

  protected override willUpdate(changed: PropertyValues<this>): void {
    const lastSuccess = this.#sync.value?.lastSuccess?.getTime();
    const shouldRetry = this.#isHubUnreachable && lastSuccess !== this.#lastSuccess;
    this.#lastSuccess = lastSuccess;
    if (changed.has('file') || shouldRetry) void this.#loading.run(this.file);
  }

  protected override render(): TemplateResult {
    if (this.#isHubUnreachable)
      return html`<small>${this.file.name} is not on this device yet.</small>`;
    if (this.#loading.error) return html`<small>${this.file.name} could not be read.</small>`;
    return html`<img src=${this.#url ?? nothing} alt=${this.file.name} />`;
  }

  get #isHubUnreachable(): boolean {
    const { error } = this.#loading;
    return error instanceof HoldfastError && error.code === 'HUB_UNREACHABLE';
  }

  #setUrl(url: string | undefined): void {
    if (this.#url) URL.revokeObjectURL(this.#url);
    this.#url = url;
  }
}

customElements.define('stored-image', StoredImage);
