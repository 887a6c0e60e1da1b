import { EncoderStream } from '../../src/streams/web.ts';
import { encoderOptionsFor, type ServerOptions, type Settings, settingsOf } from './options.ts';
import { decodeRequestBody } from './request-body.ts';
import {
  isEmpty,
  isEncoded,
  markDecoded,
  mayEncodeResponse,
  prepareResponse,
  type Refusal,
  refusalOfBody,
  refusalOfCodings,
} from './rules.ts';
import { type Body, bytesIfShort, streamed } from './web-body.ts';

const responseOf = ({ status, headers, text }: Refusal): Response => new Response(text, { status, headers });

function decodedRequest(request: Request, maxOutput: number, onError: (error: unknown) => void): Request {
  const headers = new Headers(request.headers);
  markDecoded(headers);
  if (!request.body || isEmpty(request.headers)) return new Request(request, { headers });
  const stop = new AbortController();
  // Cancelling the upload can close the connection before the refusal has gone out.
  const chunks = decodeRequestBody(request.body.values({ preventCancel: true }), maxOutput, stop.signal);
  const source: UnderlyingDefaultSource = {
    async pull(controller) {
      const { done, value } = await chunks.next().catch((error) => {
        onError(error);
        throw error;
      });
      if (done) controller.close();
      else controller.enqueue(value);
    },
    async cancel() {
      stop.abort();
      await chunks.return(undefined);
    },
  };
  // Nothing is decoded until the handler asks, so one that turns the request away pays nothing.
  const body = new ReadableStream(source, { highWaterMark: 0 });
  const decoded = new Request(request.url, { method: request.method, headers, ...streamed(body) });
  // Deno prints a warning once a request's signal has been read, so that is left to the handler.
  return Object.defineProperty(decoded, 'signal', { get: () => request.signal });
}

async function encodedResponse(request: Request, response: Response, settings: Settings): Promise<Response> {
  const { status, statusText } = response;
  // An upgrade to a WebSocket, or a network error, cannot be made anew.
  if (status < 200) return response;
  const headers = new Headers(response.headers);
  const isHead = request.method === 'HEAD';
  const isWorthALook = !headers.has('content-length') && mayEncodeResponse(request.headers, status, headers);
  const body = response.body && isWorthALook ? await bytesIfShort(response.body, settings.minBytes) : response.body;
  const length = body instanceof Uint8Array ? body.length : body || isHead ? undefined : 0;
  const init = { status, statusText, headers };
  if (!prepareResponse(request.headers, status, headers, settings, length)) return new Response(body, init);
  const stream = new Response(body ?? '').body as Body;
  if (!isHead) {
    const encoder = new EncoderStream(encoderOptionsFor(settings, headers.get('content-type')));
    return new Response(stream.pipeThrough(encoder), init);
  }
  await stream.cancel();
  // With no body at all, a server would announce a length of 0, which is not that of the response to GET.
  return new Response(new ReadableStream({ pull: (controller) => controller.close() }), init);
}

/**
 * Wraps a handler of `Deno.serve`, or any other from `Request` to `Response`. It decodes the bodies of requests, and
 * compresses those of responses for clients that ask for it.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { encode } from 'bnstream';
 * import { wrapHandler } from 'bnstream/http';
 *
 * const handler = wrapHandler(async (request) => new Response(`Got ${await request.text()}`));
 * const init = { method: 'POST', headers: { 'content-encoding': 'bnstream' }, body: encode('a,1') };
 * const response = await handler(new Request('http://localhost/', init));
 * assert.equal(await response.text(), 'Got a,1');
 * ```
 */
export function wrapHandler<Rest extends unknown[]>(
  handler: (request: Request, ...rest: Rest) => Response | Promise<Response>,
  options: ServerOptions = {},
): (request: Request, ...rest: Rest) => Promise<Response> {
  const settings = settingsOf(options);
  return async (request, ...rest) => {
    let refusal = refusalOfCodings(request.headers, settings);
    if (refusal) return responseOf(refusal);
    const onError = (error: unknown): void => {
      refusal = refusalOfBody(error);
    };
    const plain = isEncoded(request.headers) ? decodedRequest(request, settings.maxBodyBytes, onError) : request;
    try {
      const response = await handler(plain, ...rest);
      if (!refusal) return await encodedResponse(request, response, settings);
      response.body?.cancel().catch(() => {});
    } catch (error) {
      if (!refusal) throw error;
    }
    return responseOf(refusal);
  };
}
