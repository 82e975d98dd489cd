import { type ErrorCode, HoldfastError } from '../../../engine/src/index.js';
import { after, closed, concat, hasCode, messageOf } from '../../../engine/src/internal.js';
import type { SyncOptions } from '../api/sync.js';
import { type Failure, routes } from '../protocol/messages.js';
import { invalidAnswer } from './answers.js';

const DEFAULT_TIMEOUT_MS = 30_000;
/** An upload reports no progress, so its timeout allows for a very slow connection. */
const SLOWEST_BYTES_PER_MS = 4;

/**
 * These errors are recognised by status alone, because a proxy may answer with a page of its own.
 */
const codeOfStatus: Readonly<Record<number, ErrorCode>> = {
  401: 'UNAUTHENTICATED',
  403: 'FORBIDDEN',
  413: 'LIMIT_EXCEEDED',
  502: 'HUB_UNREACHABLE',
  503: 'HUB_UNREACHABLE',
  504: 'HUB_UNREACHABLE',
};
/**
 * The codes that are taken from the body of an answer. Only the hub sends them, and the device acts
 * on them.
 */
const HUB_CODES: readonly unknown[] = ['VERSION_CHANGED', 'SYNC_MISMATCH', 'NOT_FOUND'];

const BINARY_TYPE = 'application/octet-stream';

interface Reply {
  readonly response: Response;
  readonly content: Uint8Array;
}

const encoder = new TextEncoder();

/**
 * Sends a device's HTTP requests. None can hang: each ends with an answer, or with an error whose
 * code gives the cause.
 */
export class HubLink {
  headers: Readonly<Record<string, string>> = {};
  readonly #options: SyncOptions;
  readonly #aborts = new Set<(reason: unknown) => void>();
  #closed = false;

  /** The url, if there is one, is absolute and ends in a slash. */
  constructor(options: SyncOptions) {
    this.#options = options;
  }

  /** Returns the parsed answer, or undefined if it is not JSON. */
  async post(route: string, message: object): Promise<unknown> {
    const body = encoder.encode(JSON.stringify(message));
    return parseJson((await this.#send('POST', route, body, 'application/json')).content);
  }

  async upload(id: string, content: Uint8Array): Promise<void> {
    const { response } = await this.#send('PUT', routes.file(id), content, BINARY_TYPE);
    if (response.status !== 204) throw invalidAnswer('it does not confirm the file.');
  }

  /** A file can have any content, so only the content type distinguishes it from a login page. */
  async download(id: string): Promise<Uint8Array | undefined> {
    const reply = await this.#send('GET', routes.file(id)).catch((thrown: unknown) =>
      hasCode(thrown, 'NOT_FOUND') ? undefined : Promise.reject(thrown),
    );
    if (reply && !reply.response.headers.get('content-type')?.startsWith(BINARY_TYPE))
      throw invalidAnswer('it is not a file.');
    return reply?.content;
  }

  /** Waits, but not past `close`. */
  pause(milliseconds: number): Promise<void> {
    if (this.#closed) return Promise.reject(closed());
    return new Promise((resolve, reject) => {
      const cancel = after(milliseconds, () => {
        this.#aborts.delete(abort);
        resolve();
      });
      const abort = (reason: unknown): void => {
        cancel();
        reject(reason);
      };
      this.#aborts.add(abort);
    });
  }

  close(): void {
    this.#closed = true;
    for (const abort of this.#aborts) abort(closed());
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
      reply = await this.#fetchWithTimeout(
        url,
        { method, headers, body: body as BodyInit },
        body?.length,
      );
    } catch (cause) {
      if (this.#closed) throw closed();
      const message = `The hub at ${base} could not be reached, or does not have this origin among its origins: ${messageOf(cause)}`;
      throw new HoldfastError('HUB_UNREACHABLE', message, { cause });
    }
    const { ok, status } = reply.response;
    if (ok) return reply;
    const error = (parseJson(reply.content) as Partial<Failure> | null | undefined)?.error;
    if (status === 404 && (route === routes.checkedPush || route === routes.receipts)) {
      const message =
        'The hub is too old for serializable calls and increments. They are kept here, and sync goes on once the hub is updated.';
      throw new HoldfastError('VERSION_CHANGED', message);
    }
    throw new HoldfastError(
      HUB_CODES.includes(error?.code) ? error!.code : (codeOfStatus[status] ?? 'HUB_FAILED'),
      typeof error?.message === 'string' ? error.message : `${url.href} answered ${status}.`,
    );
  }

  /** Rejects by itself after a timeout, because an app's `fetch` may ignore the abort signal. */
  #fetchWithTimeout(url: URL, init: RequestInit, size = 0): Promise<Reply> {
    const { timeout = DEFAULT_TIMEOUT_MS, fetch: send = fetch } = this.#options;
    const controller = new AbortController();
    let cancelTimer: (() => void) | undefined;
    let abort!: (reason: unknown) => void;
    const aborted = new Promise<never>((_, reject) => {
      abort = (reason) => {
        reject(reason);
        controller.abort(reason);
      };
    });
    const restartTimer = (milliseconds: number): void => {
      cancelTimer?.();
      cancelTimer = after(milliseconds, () => abort(new Error('it did not answer in time.')));
    };
    const read = async (): Promise<Reply> => {
      const response = await send(new Request(url, { ...init, signal: controller.signal }));
      const reader = response.body?.getReader();
      const parts: Uint8Array[] = [];
      while (!controller.signal.aborted) {
        const part = (await reader?.read())?.value;
        if (!part) break;
        parts.push(part);
        restartTimer(timeout);
      }
      return { response, content: concat(parts) };
    };
    this.#aborts.add(abort);
    restartTimer(timeout + size / SLOWEST_BYTES_PER_MS);
    return Promise.race([read(), aborted]).finally(() => {
      cancelTimer?.();
      this.#aborts.delete(abort);
    });
  }
}

function parseJson(content: Uint8Array): unknown {
  try {
    return JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(content));
  } catch {
    return undefined;
  }
}
