import { concat } from '../../src/arrays.ts';

export type Body = ReadableStream<Uint8Array<ArrayBuffer>>;

/** The Fetch standard asks for `duplex` with a streamed body, and TypeScript's types do not have it yet. */
export const streamed = (body: Body): RequestInit => ({ body, duplex: 'half' }) as RequestInit;

/**
 * The bytes of a body that ends at once and short of `minBytes`. Otherwise, a stream of the same body.
 * `new Response('ok')` has no header that tells its length.
 */
export async function bytesIfShort(body: Body, minBytes: number): Promise<Uint8Array<ArrayBuffer> | Body> {
  const reader = body.getReader();
  const chunks: Uint8Array<ArrayBuffer>[] = [];
  let timer: ReturnType<typeof setTimeout> | undefined;
  const tooLate = new Promise<undefined>((resolve) => {
    timer = setTimeout(() => resolve(undefined));
  });
  let read: ReturnType<typeof reader.read> | undefined;
  for (let length = 0; length < minBytes; read = undefined) {
    read = reader.read();
    // A failure is left for the reader of the stream.
    const result = await Promise.race([read, tooLate]).catch(() => undefined);
    if (result?.done) {
      clearTimeout(timer);
      return concat(chunks);
    }
    if (!result) break;
    chunks.push(result.value);
    length += result.value.length;
  }
  clearTimeout(timer);
  return new ReadableStream({
    start(controller) {
      for (const chunk of chunks) controller.enqueue(chunk);
    },
    async pull(controller) {
      const { done, value } = await (read ?? reader.read());
      read = undefined;
      if (done) controller.close();
      else controller.enqueue(value);
    },
    cancel: (reason) => reader.cancel(reason),
  });
}
