import type { IncomingMessage, RequestListener, ServerResponse } from 'node:http';
import type { Hub } from '../api/hub.js';

type Handler = Pick<Hub, 'fetch'>;

/** Serves a hub with Node's `createServer`, or as the middleware of a server that is built on it. */
export function nodeListener(hub: Handler): RequestListener {
  return (incoming, outgoing) => {
    // The hub never rejects, so this is a request that `Request` cannot express.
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
  // Node's own conversion destroys the socket with the stream, before a refusal can be sent.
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
  // A browser reads the answer only when it has sent all, so what was refused is read and dropped.
  await chunks.return?.();
  incoming.resume();
}
