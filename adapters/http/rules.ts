// When a body is compressed, and what that does to its headers. Sections are those of RFC 9110.
import { BnstreamError } from '../../src/errors.ts';
import type { Settings } from './options.ts';

export const CODING = 'bnstream';

/** The part of `Headers` that Node's messages can offer too. */
export type Fields = Pick<Headers, 'get' | 'set' | 'delete'>;
export type ReadableFields = Pick<Fields, 'get'>;

const COMPRESSED_TYPE =
  /^(image\/(?!svg)|audio\/|video\/|font\/woff|application\/(x-)?(zip|gzip|zstd|xz|bzip2|7z-compressed|pdf)\b)/i;
/** These vouch for the bytes as they are, so a body that has one is left alone. */
const DIGESTS = ['content-digest', 'repr-digest', 'digest', 'content-md5'];
const WEIGHT = /^q=(0(\.\d{0,3})?|1(\.0{0,3})?)$/;

function listOf(value: string | null): string[] {
  return (value ?? '')
    .split(',')
    .map((member) => member.trim().toLowerCase())
    .filter((member) => member !== '');
}

function codingsOf(fields: ReadableFields): string[] {
  return listOf(fields.get('content-encoding')).filter((coding) => coding !== 'identity');
}

export const isEncoded = (fields: ReadableFields): boolean => codingsOf(fields).join() === CODING;

/**
 * Whether Accept-Encoding names bnstream, and likes it no less than no coding (12.5.3). `*` is not taken for an
 * offer: those who send it have gzip in mind. A weight that is malformed counts as a refusal.
 */
export function offersCoding(fields: ReadableFields): boolean {
  const weights = new Map<string, number>();
  for (const member of listOf(fields.get('accept-encoding'))) {
    const [coding, weight = 'q=1'] = member.split(';').map((part) => part.trim());
    weights.set(coding, Math.min(Number(WEIGHT.exec(weight)?.[1] ?? 0), weights.get(coding) ?? 1));
  }
  const weight = weights.get(CODING) ?? 0;
  return weight > 0 && weight >= (weights.get('identity') ?? weights.get('*') ?? 0);
}

const forbidsTransform = (fields: ReadableFields): boolean =>
  listOf(fields.get('cache-control')).includes('no-transform');

/** Whether these headers leave the sender free to compress the body, with something to gain. */
export function mayEncode(fields: ReadableFields): boolean {
  if (codingsOf(fields).length > 0 || forbidsTransform(fields)) return false;
  return !COMPRESSED_TYPE.test(fields.get('content-type') ?? '') && DIGESTS.every((name) => !fields.get(name));
}

export function markEncoded(fields: Fields): void {
  fields.set('content-encoding', CODING);
  fields.delete('content-length');
}

export function markDecoded(fields: Fields): void {
  fields.delete('content-encoding');
  fields.delete('content-length');
}

function addToList(fields: Fields, name: string, member: string): void {
  const value = fields.get(name);
  const members = listOf(value);
  if (!members.includes(member.toLowerCase()) && !members.includes('*')) {
    fields.set(name, value ? `${value}, ${member}` : member);
  }
}

/** A strong tag promises the same bytes (8.8.1), and where a stream is flushed depends on the clock. */
function weakenTag(fields: Fields): void {
  const tag = fields.get('etag');
  if (tag && !tag.startsWith('W/')) fields.set('etag', `W/${tag}`);
}

const acceptedCodings = ({ passEncodings }: Settings): string => [CODING, ...passEncodings].join(', ');

/** Whether a response would be compressed if it were long enough. */
export function mayEncodeResponse(request: ReadableFields, status: number, response: ReadableFields): boolean {
  // A range counts the bytes of the coded body (14.1.2), and the handler has counted plain ones.
  if (status < 200 || [204, 205, 206].includes(status) || response.get('content-range')) return false;
  return mayEncode(response) && offersCoding(request) && !forbidsTransform(request);
}

/**
 * Sets the headers of a response, and says whether its body is to be compressed. A response to HEAD gets the same
 * headers as one to GET (9.3.2). `length` is that of the body, where it is known though no header gives it.
 */
export function prepareResponse(
  request: ReadableFields,
  status: number,
  response: Fields,
  settings: Settings,
  length = Number.POSITIVE_INFINITY,
): boolean {
  // This invites compressed requests. On a 415 it would say that the coding was at fault (12.5.3).
  if (status !== 415 && !response.get('accept-encoding')) response.set('accept-encoding', acceptedCodings(settings));
  if (mayEncode(response)) addToList(response, 'vary', 'Accept-Encoding');
  if (!mayEncodeResponse(request, status, response)) return false;
  if (status === 304) {
    // It must carry the tag of the response that it confirms (15.4.5), and the client has said which that is.
    const held = request.get('if-none-match');
    if (!held || held.includes(`W/${response.get('etag')}`)) weakenTag(response);
    response.delete('content-length');
    return false;
  }
  if (Number(response.get('content-length') ?? length) < settings.minBytes) return false;
  markEncoded(response);
  weakenTag(response);
  response.delete('accept-ranges');
  return true;
}

/** The answer to a request whose body cannot be used. */
export interface Refusal {
  status: number;
  headers: Record<string, string>;
  text: string;
}

const PLAIN_TEXT = {
  'content-type': 'text/plain; charset=utf-8',
  'x-content-type-options': 'nosniff',
  'cache-control': 'no-store, no-transform',
};

export function refusalOfCodings(request: ReadableFields, settings: Settings): Refusal | undefined {
  if (isEncoded(request) || codingsOf(request).every((coding) => settings.passEncodings.includes(coding))) return;
  const accepted = acceptedCodings(settings);
  const text = `The content encoding is not supported: use ${accepted} or none\n`;
  return { status: 415, headers: { ...PLAIN_TEXT, 'accept-encoding': accepted }, text };
}

export function refusalOfBody(error: unknown): Refusal | undefined {
  if (!(error instanceof BnstreamError)) return undefined;
  return { status: error.code === 'OUTPUT_LIMIT' ? 413 : 400, headers: PLAIN_TEXT, text: `${error.message}\n` };
}

/** Whether a request says that it has no body, which then is no archive either. */
export function isEmpty(request: ReadableFields): boolean {
  return request.get('content-length') === '0';
}
