import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import { after, closed, concat, hasCode, messageOf } from '../../../engine/src/internal.js';
import type { SyncOptions } from '../api/sync.js';
import { type Failure, routes } from '../protocol/messages.js';
import { garbled } from './answers.js';

const DEFAULT_TIMEOUT_MS = 30_000;
/** An upload shows no progress, so it gets the time that it would take on a very poor line. */
const SLOWEST_BYTES_PER_MS = 4;

/** A proxy on the way may answer too, with a page of its own. */
const codeOfStatus: Readonly<Record<number, ErrorCode>> = {
  401: 'UNAUTHENTICATED',
  403: 'FORBIDDEN',
  413: 'LIMIT_EXCEEDED',
  502: 'HUB_UNREACHABLE',
  503: 'HUB_UNREACHABLE',
  504: 'HUB_UNREACHABLE',
};
/** What only the hub can say, and the device acts on. */
const HUB_CODES: readonly unknown[] = ['VERSION_CHANGED', 'SYNC_MISMATCH', 'NOT_FOUND'];

const BYTES = 'application/octet-stream';

interface Reply {
  readonly response: Response;
  readonly content: Uint8Array;
}

const encoder = new TextEncoder();

/** The requests of a device. Each ends: with an answer, or with an error that says whose fault it is. */
export class HubLink {
  headers: Readonly<Record<string, string>> = {};
  readonly #options: SyncOptions;
  readonly #open = new Set<(reason: unknown) => void>();
  #closed = false;

  /** The url, if there is one, is absolute and ends in a slash. */
  constructor(options: SyncOptions) {
    this.#options = options;
  }

  /** The answer is JSON, or nothing if it is not. */
  async post(route: string, message: object): Promise<unknown> {
    const body = encoder.encode(JSON.stringify(message));
    return parsed((await this.#send('POST', route, body, 'application/json')).content);
  }

  async upload(id: string, content: Uint8Array): Promise<void> {
    const { response } = await this.#send('PUT', routes.file(id), content, BYTES);
    if (response.status !== 204) throw garbled('it does not confirm the file.');
  }

  /** A file may hold anything, so only the type tells it from a login page. */
  async download(id: string): Promise<Uint8Array | undefined> {
    const reply = await this.#send('GET', routes.file(id)).catch((thrown: unknown) =>
      hasCode(thrown, 'NOT_FOUND') ? undefined : Promise.reject(thrown),
    );
    if (reply && !reply.response.headers.get('content-type')?.startsWith(BYTES))
      throw garbled('it is not a file.');
    return reply?.content;
  }

  close(): void {
    this.#closed = true;
    for (const giveUp of this.#open) giveUp(closed());
  }

  async #send(method: string, route: string, body?: Uint8Array, type?: string): Promise<Reply> {
    if (this.#closed) throw closed();
    const { url: base } = this.#options;
    if (!base) throw new HoldfastError('HUB_UNREACHABLE', 'Sync has no url yet.');
    const url = new URL(route, base);
    const headers = new Headers(this.headers);
    if (type) headers.set('content-type', type);
    let reply: Reply;
    try {
      reply = await this.#exchange(url, { method, headers, body: body as BodyInit }, body?.length);
    } catch (cause) {
      if (this.#closed) throw closed();
      const message = `The hub at ${base} could not be reached, or does not have this origin among its origins: ${messageOf(cause)}`;
      throw new HoldfastError('HUB_UNREACHABLE', message, { cause });
    }
    const { ok, status } = reply.response;
    if (ok) return reply;
    const said = (parsed(reply.content) as Partial<Failure> | null | undefined)?.error;
    throw new HoldfastError(
      HUB_CODES.includes(said?.code) ? said!.code : (codeOfStatus[status] ?? 'HUB_FAILED'),
      typeof said?.message === 'string' ? said.message : `${url.href} answered ${status}.`,
    );
  }

  /** Gives up by itself, as an app's `fetch` may not heed the signal. */
  #exchange(url: URL, init: RequestInit, size = 0): Promise<Reply> {
    const { timeout = DEFAULT_TIMEOUT_MS, fetch: send = fetch } = this.#options;
    const controller = new AbortController();
    let cancelTimer: (() => void) | undefined;
    let giveUp!: (reason: unknown) => void;
    const givenUp = new Promise<never>((_, reject) => {
      giveUp = (reason) => (reject(reason), controller.abort(reason));
    });
    const allow = (milliseconds: number): void => {
      cancelTimer?.();
      cancelTimer = after(milliseconds, () => giveUp(new Error('it did not answer in time.')));
    };
    const read = async (): Promise<Reply> => {
      const response = await send(new Request(url, { ...init, signal: controller.signal }));
      const reader = response.body?.getReader();
      const parts: Uint8Array[] = [];
      for (let part; !controller.signal.aborted && (part = (await reader?.read())?.value);) {
        parts.push(part);
        allow(timeout);
      }
      return { response, content: concat(parts) };
    };
    this.#open.add(giveUp);
    allow(timeout + size / SLOWEST_BYTES_PER_MS);
    return Promise.race([read(), givenUp]).finally(() => {
      cancelTimer?.();
      this.#open.delete(giveUp);
    });
  }
}

function parsed(content: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(content));
  } catch {
    return undefined;
  }
}
