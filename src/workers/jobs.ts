// What passes between the pool and a worker. Bytes lie in memory that both share, so no run leaves garbage behind.
import type { Frame } from '../codec/container.ts';
import type { Settings } from '../codec/options.ts';
import type { SpanPiece } from '../codec/spans.ts';
import type { ErrorCode } from '../errors.ts';

/** The longest span and block, and their frames. Pages cost nothing until they are touched. */
export const SLAB_BYTES = 36 << 20;

/** An encoder's settings, or none for a decoder. Models travel as their files. */
export interface Task {
  settings?: Omit<Settings, 'model'>;
  models: Uint8Array[];
}

export type Piece = SpanPiece | Frame;

/** A run of pieces, and where its output goes. */
export interface Job {
  pieces: Piece[];
  output: SharedArrayBuffer;
}

/** The answer to a run of pieces: the length of each chunk in the output, and the error that ended it, if any. */
export interface Outcome {
  lengths: number[];
  error?: { code?: ErrorCode; message: string; offset?: number };
}
