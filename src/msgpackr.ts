// msgpackr without its native addon, which under Deno would need --allow-env and --allow-ffi. The types of these
// two entry points do not resolve under nodenext, so they are taken from the main one.
import type * as msgpackr from 'msgpackr';
import { Packr as PlainPackr } from 'msgpackr/pack';
import { Unpackr as PlainUnpackr } from 'msgpackr/unpack';

export const Packr: typeof msgpackr.Packr = PlainPackr;
export const Unpackr: typeof msgpackr.Unpackr = PlainUnpackr;
