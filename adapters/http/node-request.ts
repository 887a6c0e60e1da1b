import type { IncomingMessage, ServerResponse } from 'node:http';
import { Readable } from 'node:stream';
import { NO_BYTES } from '../../src/codec/bytes.ts';
import { decodeRequestBody } from './request-body.ts';
import { type Refusal, refusalOfBody } from './rules.ts';

/** How long the rest of a refused upload is read and dropped, in milliseconds. */
const LINGER = 2000;

/**
 * Answers at once, but closes only when the client has stopped sending: closing on unread bytes resets the
 * connection, and the client may never see the answer.
 */
export function refuse(response: ServerResponse, { status, headers, text }: Refusal, upload: Readable): void {
  // What the handler has said of its own body, such as its tag and how to cache it, is not true of this one.
  for (const name of response.getHeaderNames()) {
    if (/^(content-(?!security)|etag|last-modified|cache-control|expires|transfer-)/.test(name))
      response.removeHeader(name);
  }
  response.writeHead(status, { ...headers, 'content-length': Buffer.byteLength(text), connection: 'close' });
  response.write(text);
  const end = response.end.bind(response);
  const timer = setTimeout(end, LINGER);
  response.once('close', () => clearTimeout(timer));
  if (upload.readableEnded) end();
  else upload.once('end', end).resume();
  // The handler will answer too, when it hears of the failure. That must not throw.
  const ignore = (): ServerResponse => response;
  for (const method of ['writeHead', 'setHeader', 'appendHeader', 'removeHeader', 'write', 'end']) {
    Object.assign(response, { [method]: ignore });
  }
}

/** Moves what the parser has given a request so far to `wire`, and leaves the request open for other bytes. */
function moveBuffered(request: IncomingMessage, wire: Readable): void {
  const early = request.readableLength > 0 ? request.read() : null;
  if (early) wire.push(early);
  // An empty push ends the read that is under way, so that `_read` is called again.
  if (!request.complete) return void (early && request.push(NO_BYTES));
  wire.push(null);
  // Its end has been pushed too, so it needs a new buffer. The bytes put back keep the old one from emitting 'end'.
  if (early) request.unshift(early);
  Readable.call(request, { highWaterMark: request.readableHighWaterMark });
}

/**
 * Makes a request give its decoded body, so that handlers and body parsers need no change. The decoder goes between
 * Node's parser, which calls `push`, and the request's buffer, which calls `_read`.
 */
export function decodeRequest(request: IncomingMessage, response: ServerResponse, maxOutput: number): void {
  const { push, _read } = request;
  const wire = new Readable({ read: (size) => _read.call(request, size) });
  moveBuffered(request, wire);
  const stop = new AbortController();
  const body = decodeRequestBody(wire.iterator({ destroyOnReturn: false }), maxOutput, stop.signal);

  function close(): void {
    stop.abort();
    body.return(undefined).catch(() => {});
  }

  function fail(error: Error): void {
    if (stop.signal.aborted) return;
    const refusal = refusalOfBody(error);
    if (!refusal || response.headersSent || response.destroyed) return void request.destroy(error);
    response.once('close', () => request.destroy(error));
    refuse(response, refusal, wire);
  }

  request.push = (chunk) => wire.push(chunk);
  request._read = () => {
    body.next().then(({ done, value }) => push.call(request, done ? null : value), fail);
  };
  request.once('close', close);
  // Node drops a body that nobody reads, and the decoder would take that for a cut archive.
  response.prependOnceListener('finish', () => {
    if (request.readableFlowing !== null) return;
    close();
    Object.assign(request, { push, _read });
    request.resume().push(request.complete ? null : NO_BYTES);
  });
}
