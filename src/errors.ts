/** Why an operation failed. The codes are stable; the messages are for people and may change. */
export type ErrorCode =
  | 'NOT_AN_ARCHIVE'
  | 'TRUNCATED'
  | 'DAMAGED'
  | 'NEWER_VERSION'
  | 'MISSING_MODEL'
  | 'OUTPUT_LIMIT'
  | 'BAD_OPTION'
  | 'BAD_DATA';

/**
 * The error for bad input or options, from any part of bnstream.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { BnstreamError } from 'bnstream';
 *
 * assert.equal(new BnstreamError('TRUNCATED', 'The archive is cut').code, 'TRUNCATED');
 * ```
 */
export class BnstreamError extends Error {
  override readonly name = 'BnstreamError';
  readonly code: ErrorCode;
  /** Where in the input the fault lies, in bytes, when that is known. */
  readonly offset?: number;

  constructor(code: ErrorCode, message: string, details: { offset?: number; cause?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    this.offset = details.offset;
  }
}
