import { oneOf } from '../checks.ts';
import { BnstreamError } from '../errors.ts';
import { FORMATS, type Format } from '../records/format.ts';
import type { Model } from './model.ts';

export const LEVELS = ['fast', 'default', 'max'] as const;

/** The trade between size and speed. */
export type Level = (typeof LEVELS)[number];

/** How to compress. None of these but `model` is needed again to decode. */
export interface EncodeOptions {
  /** @default 'default' */
  level?: Level;
  /** How records are written. By default it is detected. */
  format?: Format;
  /** The model's size in MiB: 1, 2, 4 and so on to 128. By default 64, and 128 at level `max`. */
  memory?: number;
  /** A saved model to start from. It sets the level and the memory. */
  model?: Model;
  /** Allows records to be reordered within a block, where that saves bytes. @default false */
  anyOrder?: boolean;
}

/** How to decode. */
export interface DecodeOptions {
  /** The saved model that the archive was made with, or several to choose from. */
  model?: Model | readonly Model[];
  /** Fails with `OUTPUT_LIMIT` rather than give more than this many bytes. By default there is no limit. */
  maxOutput?: number;
}

export const MIN_MEMORY_LOG = 20;
export const MAX_MEMORY_LOG = 27;
/** At level `fast`, a shorter block cannot pay for tables of its own. */
export const LEAST_STATIC_BYTES = 1 << 17;

/** Encoding options, checked and completed. */
export interface Settings {
  level: Level;
  /** The model takes 2^memoryLog bytes. */
  memoryLog: number;
  format?: Format;
  model?: Model;
  anyOrder: boolean;
  /** The input is the sample of a saved model, which will code far more than the sample. */
  isModel?: boolean;
  /** Tests lower it, to reach the static coder with short input. */
  leastStaticBytes?: number;
}

export const blockBytesOf = (memoryLog: number): number => 2 ** (memoryLog - 6);

/** The input is cut into spans of about this length, which are coded independently. */
export const spanBytesOf = (memoryLog: number): number => 2 ** Math.max(24, memoryLog - 2);

export function settingsOf({ level, format, memory, model, anyOrder = false }: EncodeOptions): Settings {
  if (level !== undefined) oneOf('level', level, LEVELS);
  if (format !== undefined) oneOf('format', format, FORMATS);
  if (model) {
    if (typeof model.id !== 'string') throw new TypeError('Expected a Model: make one with learn() or new Model()');
    if (level && level !== model.level) {
      throw new BnstreamError('BAD_OPTION', `The model was learned at level "${model.level}", not "${level}"`);
    }
    return { level: model.level, memoryLog: Math.log2(model.memory) + 20, format, model, anyOrder };
  }
  const memoryLog = memory === undefined ? (level === 'max' ? 27 : 26) : 20 + Math.round(Math.log2(memory));
  const isAllowed = memoryLog >= MIN_MEMORY_LOG && memoryLog <= MAX_MEMORY_LOG;
  if (memory !== undefined && (!isAllowed || 2 ** (memoryLog - 20) !== memory)) {
    throw new BnstreamError('BAD_OPTION', `Memory must be a power of two from 1 to 128 MiB, not "${memory}"`);
  }
  return { level: level ?? 'default', memoryLog, format, anyOrder };
}
