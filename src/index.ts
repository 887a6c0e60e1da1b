export { BnstreamError, type ErrorCode } from './errors.ts';
