import { DecoderStream, EncoderStream } from '../../src/streams/web.ts';
import { encoderOptionsFor, type HttpOptions, type Settings, settingsOf } from './options.ts';
import { CODING, isEncoded, markDecoded, markEncoded, mayEncode, offersCoding } from './rules.ts';
import { type Body, streamed } from './web-body.ts';

/** How a client treats bodies. */
export interface FetchOptions extends HttpOptions {
  /** Whether to compress requests. By default, only to a URL whose last response invited it. */
  encodeRequests?: boolean;
  /** The function to wrap. By default the global `fetch`. */
  fetch?: typeof fetch;
}

const MOST_REMEMBERED = 1000;

/** A server's offer is about one resource (RFC 9110, 12.5.3): another route may have no decoder. */
const resourceOf = (url: string): string => url.replace(/[?#].*/s, '');

function decodedResponse(response: Response, maxOutput: number): Response {
  // A range of an archive cannot be decoded.
  if (!isEncoded(response.headers) || response.status === 206) return response;
  const { status, statusText, url, redirected, type } = response;
  const headers = new Headers(response.headers);
  markDecoded(headers);
  const body = response.body?.pipeThrough(new DecoderStream({ maxOutput }));
  const kept = { url: { value: url }, redirected: { value: redirected }, type: { value: type } };
  return Object.defineProperties(new Response(body, { status, statusText, headers }), kept);
}

function encodedBody(body: Body, headers: Headers, settings: Settings): Body {
  markEncoded(headers);
  return body.pipeThrough(new EncoderStream(encoderOptionsFor(settings, headers.get('content-type'))));
}

/** Whether a body is all there, so that it has a length and can be sent again. */
function isWhole(body: RequestInit['body']): boolean {
  return typeof body === 'string' || (!!body && !(Symbol.asyncIterator in body) && !('getReader' in body));
}

/**
 * A `fetch` that asks for bnstream and decodes it, and compresses requests to servers that have offered to take it.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { createFetch, wrapHandler } from 'bnstream/http';
 *
 * const server = wrapHandler(() => new Response('a,1\n'.repeat(1000)));
 * const fetch = createFetch({ fetch: server });
 * assert.equal(await (await fetch('http://localhost/')).text(), 'a,1\n'.repeat(1000));
 * ```
 */
export function createFetch(options: FetchOptions = {}): typeof fetch {
  const settings = settingsOf(options, Number.POSITIVE_INFINITY);
  const { encodeRequests, fetch: send = globalThis.fetch } = options;
  const inviting = new Set<string>();

  async function exchange(request: Request, signal?: AbortSignal | null): Promise<Response> {
    // Node links a copy of a request to its signal only weakly, so an abort could be lost on the way.
    const response = await send(request, { signal });
    const resource = resourceOf(response.url || request.url);
    inviting.delete(resource);
    if (offersCoding(response.headers)) inviting.add(resource);
    if (inviting.size > MOST_REMEMBERED) inviting.delete(inviting.values().next().value as string);
    return request.method === 'HEAD' ? response : decodedResponse(response, settings.maxBodyBytes);
  }

  /** Sends a body with its length, so that redirects work, and once more as it is if the coding is refused. */
  async function exchangeWhole(request: Request, signal?: AbortSignal | null): Promise<Response> {
    const plain = await request.blob();
    if (plain.size >= settings.minBytes) {
      const headers = new Headers(request.headers);
      const body = await new Response(encodedBody(plain.stream(), headers, settings)).blob();
      const response = await exchange(new Request(request, { headers, body }), signal);
      if (response.status !== 415) return response;
      await response.body?.cancel();
    }
    return exchange(new Request(request, { body: plain }), signal);
  }

  return async (input, init) => {
    const request = new Request(input, init);
    const { headers, body } = request;
    const signal = init?.signal ?? (input instanceof Request ? input.signal : undefined);
    // Setting this header replaces fetch's own offer. With a range, fetch asks for no coding at all.
    if (!headers.has('accept-encoding') && !headers.has('range')) headers.set('accept-encoding', `${CODING}, gzip, br`);
    const isInvited = encodeRequests ?? inviting.has(resourceOf(request.url));
    if (!body || !isInvited || !mayEncode(headers) || headers.has('content-range')) return exchange(request, signal);
    if (isWhole(init?.body)) return exchangeWhole(request, signal);
    return exchange(new Request(request, streamed(encodedBody(body, headers, settings))), signal);
  };
}
