import type { IncomingMessage, OutgoingHttpHeaders, ServerResponse } from 'node:http';
import { createEncoder, type Encoder } from '../../src/streams/node.ts';
import { encoderOptionsFor, type Settings } from './options.ts';
import { type Fields, prepareResponse, type ReadableFields } from './rules.ts';

type Callback = (error?: Error | null) => void;
type Body = Uint8Array | string;
/** The arguments of `write` and `end`: any of them may be left out, and the callback is the last. */
type WriteArguments = [(Body | Callback)?, (BufferEncoding | Callback)?, Callback?];

function fieldsOf(response: ServerResponse): Fields {
  return {
    get: (name) => response.getHeader(name)?.toString() ?? null,
    set: (name, value) => void response.setHeader(name, value),
    delete: (name) => {
      // Removing a length that is not there would stop Node from adding its own.
      if (response.hasHeader(name)) response.removeHeader(name);
    },
  };
}

/** Sets the headers given to `writeHead`: an object, a list of pairs, or names and values in turn. */
function setHeaders(response: ServerResponse, headers: OutgoingHttpHeaders | unknown[] = {}): void {
  const isFlat = Array.isArray(headers) && !Array.isArray(headers[0]);
  const list = (isFlat ? headers : (Array.isArray(headers) ? headers : Object.entries(headers)).flat()) as string[];
  const seen = new Set<string>();
  for (let index = 0; index < list.length; index += 2) {
    const name = list[index];
    response[seen.has(name.toLowerCase()) ? 'appendHeader' : 'setHeader'](name, list[index + 1]);
    seen.add(name.toLowerCase());
  }
}

function partsOf(values: WriteArguments): { body?: Body; encoding?: BufferEncoding; callback?: Callback } {
  const [body, encoding] = values.map((value) => (typeof value === 'function' ? undefined : value));
  const callback = values.find((value) => typeof value === 'function');
  return { body: body ?? undefined, encoding: encoding as BufferEncoding | undefined, callback };
}

/** Puts an encoder behind a response's `write` and `end`, if its headers turn out to call for one. */
export function encodeResponse(
  request: IncomingMessage,
  requestFields: ReadableFields,
  response: ServerResponse,
  settings: Settings,
): void {
  const writeHead = response.writeHead.bind(response);
  const write = response.write.bind(response) as (...values: WriteArguments) => boolean;
  const end = response.end.bind(response) as (...values: WriteArguments) => ServerResponse;
  let isDecided = false;
  let encoder: Encoder | undefined;

  async function send(output: Encoder): Promise<void> {
    for await (const chunk of output) {
      // Not the 'drain' event: that is also emitted for the encoder.
      await new Promise((resolve) => write(chunk, resolve) && resolve(undefined));
    }
    end();
  }

  function decide(status: number, length?: number): void {
    if (isDecided || response.headersSent) return;
    isDecided = true;
    const fields = fieldsOf(response);
    const isHead = request.method === 'HEAD';
    // A handler may leave out the body for HEAD, and then its length says nothing.
    if (!prepareResponse(requestFields, status, fields, settings, isHead ? length || undefined : length)) return;
    if (isHead || response.destroyed) return;
    const output = createEncoder(encoderOptionsFor(settings, fields.get('content-type')));
    encoder = output.on('drain', () => response.emit('drain'));
    response.once('close', () => output.destroy());
    Object.defineProperty(response, 'writableEnded', { get: () => output.writableEnded, configurable: true });
    send(output).catch((error) => response.destroy(error));
  }

  function start(length?: number): Encoder | undefined {
    decide(response.statusCode, length);
    if (encoder && !response.headersSent) response.writeHead(response.statusCode);
    return encoder;
  }

  Object.assign(response, {
    writeHead(status: number, reason?: string | OutgoingHttpHeaders, headers?: OutgoingHttpHeaders): ServerResponse {
      setHeaders(response, (typeof reason === 'string' ? headers : (headers ?? reason)) ?? undefined);
      decide(status);
      return typeof reason === 'string' ? writeHead(status, reason) : writeHead(status);
    },
    write(...values: WriteArguments): boolean {
      const output = start();
      if (!output) return write(...values);
      const { body, encoding, callback } = partsOf(values);
      if (!output.writableEnded) return output.write(body, encoding, callback);
      // The encoder would destroy itself, and with it a body that is complete.
      if (callback) process.nextTick(callback, new Error('The response has ended'));
      return false;
    },
    end(...values: WriteArguments): ServerResponse {
      const { body = '', encoding, callback } = partsOf(values);
      const output = start(isDecided ? undefined : Buffer.byteLength(body, encoding));
      if (!output) return end(...values);
      if (callback) response.once('finish', callback);
      if (!output.writableEnded) output.end(body, encoding as BufferEncoding);
      return response;
    },
    /** As the `compression` package has it, which some libraries call after each event. */
    flush(): void {
      void encoder?.flush();
    },
  });
}
