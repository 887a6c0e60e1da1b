import type { IncomingMessage, ServerResponse } from 'node:http';
import { decodeRequest, refuse } from './node-request.ts';
import { encodeResponse } from './node-response.ts';
import { type ServerOptions, settingsOf } from './options.ts';
import { type Fields, isEmpty, isEncoded, markDecoded, refusalOfCodings } from './rules.ts';

/** Middleware as Express and Connect take it. */
export type Middleware = (request: IncomingMessage, response: ServerResponse, next: () => void) => void;

function fieldsOf({ headers }: IncomingMessage): Fields {
  return {
    get: (name) => headers[name]?.toString() ?? null,
    set: (name, value) => void Object.assign(headers, { [name]: value }),
    delete: (name) => void delete headers[name],
  };
}

/**
 * Middleware for `node:http` and Express. It decodes the bodies of requests, and compresses those of responses for
 * clients that ask for it.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { once } from 'node:events';
 * import { createServer } from 'node:http';
 * import { middleware } from 'bnstream/http';
 *
 * const bnstream = middleware();
 * const server = createServer((request, response) => {
 *   bnstream(request, response, () => response.end('a,1\n'.repeat(1000)));
 * });
 * await once(server.listen(0, '127.0.0.1'), 'listening');
 * const url = `http://127.0.0.1:${server.address().port}`;
 * const response = await fetch(url, { headers: { 'accept-encoding': 'bnstream' } });
 * assert.ok((await response.arrayBuffer()).byteLength < 100);
 * server.close();
 * ```
 */
export function middleware(options: ServerOptions = {}): Middleware {
  const settings = settingsOf(options);
  return (request, response, next) => {
    const fields = fieldsOf(request);
    const refusal = refusalOfCodings(fields, settings);
    if (refusal) return refuse(response, refusal, request);
    encodeResponse(request, fields, response, settings);
    if (isEncoded(fields)) {
      const hasBody = !isEmpty(fields) && (fields.get('content-length') ?? fields.get('transfer-encoding')) !== null;
      markDecoded(fields);
      // Body parsers take a request with neither this header nor a length to have no body.
      if (hasBody) fields.set('transfer-encoding', 'chunked');
      if (hasBody && !request.readableEnded) decodeRequest(request, response, settings.maxBodyBytes);
    }
    next();
  };
}
