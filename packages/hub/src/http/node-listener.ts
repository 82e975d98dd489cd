import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Hub } from '../api/hub.js';

type Handler = Pick<Hub, 'fetch'>;

/** Serves a hub with Node's `createServer`, or as the middleware of a server that is built on it. */
export function nodeListener(hub: Handler): RequestListener {
  return (incoming, outgoing) => {
    // `hub.fetch` never rejects, so an error here means that the request could not be converted to
    // a `Request`.
    serve(hub, incoming, outgoing).catch(() =>
      outgoing.headersSent ? outgoing.destroy() : outgoing.writeHead(400).end(),
    );
  };
}

async function serve(
  hub: Handler,
  incoming: IncomingMessage,
  outgoing: ServerResponse,
): Promise<void> {
  const { method = 'GET', url = '/', headers, socket } = incoming;
  const origin = `${'encrypted' in socket ? 'https' : 'http'}://${headers.host ?? 'localhost'}`;
  // `Readable.toWeb` would destroy the socket with the stream, before an error response could be
  // sent.
  const chunks: AsyncIterator<Uint8Array> = incoming.iterator({ destroyOnReturn: false });
  const body = new ReadableStream<Uint8Array>(
    {
      async pull(stream) {
        const next = await chunks.next();
        if (next.done) stream.close();
        else stream.enqueue(next.value);
      },
    },
    { highWaterMark: 0 },
  );
  const request = new Request(origin + url, {
    method,
    headers: Object.entries(headers).map(([name, value]): [string, string] => [
      name,
      String(value),
    ]),
    ...(method !== 'GET' && method !== 'HEAD' && { body, duplex: 'half' }),
  });

  const response = await hub.fetch(request);
  const content = new Uint8Array(await response.arrayBuffer());
  outgoing.statusCode = response.status;
  response.headers.forEach((value, name) => outgoing.setHeader(name, value));
  outgoing.end(content);
  // A browser reads the response only after it has sent the whole body, so the unread rest is
  // drained.
  await chunks.return?.();
  incoming.resume();
}
