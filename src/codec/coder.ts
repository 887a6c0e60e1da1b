import { NO_BYTES } from './bytes.ts';

/**
 * The output of one call, made as it is asked for. An empty chunk is no output: it marks a good moment to let
 * other work run. Take all of it before the next call.
 */
export type Output = Iterable<Uint8Array>;

export const PAUSE: Uint8Array = NO_BYTES;

/** The incremental core that every face of the library drives. */
export interface Coder<Result = Output> {
  write(chunk: Uint8Array): Result;
  /** Gives out all that was written so far, and keeps the model. */
  flush(): Result;
  end(): Result;
}

/** Cuts a stream into pieces. This part of coding is quick, and must see the whole stream in order. */
export interface Splitter<Piece> {
  split(chunk: Uint8Array): Iterable<Piece>;
  end(): Iterable<Piece>;
  /** Whether the pieces after this one need nothing from those up to it, so that another thread can take them. */
  endsRun(piece: Piece): boolean;
}

/** Turns pieces into output. This is the slow part. */
export interface Processor<Piece> {
  process(piece: Piece): Output;
  flush(): Output;
}

/** Joins the two parts on one thread. */
export function coderOf<Piece>(splitter: Splitter<Piece>, processor: Processor<Piece>): Coder {
  function* processAll(pieces: Iterable<Piece>): Output {
    for (const piece of pieces) yield* processor.process(piece);
  }
  return {
    write: (chunk) => processAll(splitter.split(chunk)),
    flush: () => processor.flush(),
    end: () => processAll(splitter.end()),
  };
}

/** All the output for an input that is there as a whole. */
export function* codeWhole(coder: Coder, input: Uint8Array): Output {
  yield* coder.write(input);
  yield* coder.end();
}
