import { isPlainObject } from '../../../engine/src/internal.js';
import { badRequest, RequestError } from '../requests/request-error.js';

/** Counts the bytes while it reads, because the declared length can be absent or false. */
export async function readBytes(request: Request, maxBytes: number, what: string): Promise<Buffer> {
  const tooLarge = (): RequestError =>
    new RequestError(
      413,
      'LIMIT_EXCEEDED',
      `${what} passes the hub's limit of ${maxBytes.toLocaleString('en')} bytes.`,
    );
  if (Number(request.headers.get('content-length')) > maxBytes) throw tooLarge();
  const reader = request.body?.getReader();
  const chunks: Uint8Array[] = [];
  let length = 0;
  for (;;) {
    const next = await reader?.read().catch(() => Promise.reject(badRequest('broke off')));
    if (!next?.value) return Buffer.concat(chunks);
    length += next.value.length;
    if (length > maxBytes) throw tooLarge();
    chunks.push(next.value);
  }
}

export async function readJson(
  request: Request,
  maxBytes: number,
): Promise<Record<string, unknown>> {
  // A page on another site cannot send this content type without a CORS preflight, so it cannot
  // forge a request with the user's cookies.
  if (!/^application\/json\s*(;|$)/i.test(request.headers.get('content-type') ?? '')) {
    throw new RequestError(415, 'VALIDATION', 'The request must have the type application/json.');
  }
  const bytes = await readBytes(request, maxBytes, 'The request');
  let body: unknown;
  try {
    body = JSON.parse(new TextDecoder('utf-8', { fatal: true }).decode(bytes));
  } catch {
    throw badRequest('is not JSON in UTF-8');
  }
  if (isPlainObject(body)) return body;
  throw badRequest('is not a JSON object');
}
