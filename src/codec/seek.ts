// Takes a range of lines out of an archive, without decoding the segments before it.
import { LF } from './bytes.ts';
import { isArchive, measureFrame, readFrame, readHeader, readPosition } from './container.ts';

/** Enough for any header, and for the whole of a segment's last frame. */
const PEEK_BYTES = 64;

/** Where a segment starts in an archive, and how many line ends lie before it. */
export interface SegmentPlace {
  offset: number;
  lines: number;
}

type Read = (offset: number, length: number) => Uint8Array;

/** Hops from frame to frame to the segment's end. Returns nothing if it is cut or makes no sense. */
function nextSegment(read: Read, { offset: start, lines }: SegmentPlace): SegmentPlace | undefined {
  try {
    const first = read(start, PEEK_BYTES);
    const header = isArchive(first) ? readHeader(first, start) : undefined;
    for (let offset = start + (header?.size ?? 0); header; ) {
      const bytes = read(offset, PEEK_BYTES);
      const frame = measureFrame(bytes, offset, header.memoryLog);
      if (!frame) break;
      offset += frame.size;
      if (frame.kind === 'coded' || frame.kind === 'stored') continue;
      const end = readFrame(bytes, offset, header.memoryLog);
      if (!end) break;
      const size = readPosition(end.payload);
      // This frame's check needs the whole segment decoded, so the next header must vouch for its count.
      const next = readHeader(read(offset, PEEK_BYTES), offset);
      return next?.start.lines === header.start.lines + size.lines ? { offset, lines: lines + size.lines } : undefined;
    }
  } catch {
    // The decoder starts here, and names the fault.
  }
  return undefined;
}

/** The last segment known to start before the given line does. */
export function findSegment(read: Read, line: number): SegmentPlace {
  let place = { offset: 0, lines: 0 };
  for (let next = nextSegment(read, place); next && next.lines < line; next = nextSegment(read, place)) place = next;
  return place;
}

/** The place behind the first `count` line ends, and how many of them are still to come. */
function passLines(bytes: Uint8Array, start: number, count: number): { end: number; left: number } {
  let end = start;
  let left = count;
  for (; left > 0 && end < bytes.length; left--) {
    end = bytes.indexOf(LF, end) + 1;
    if (end === 0) return { end: bytes.length, left };
  }
  return { end, left };
}

/** Skips `skipped` lines, gives the next `count`, and then stops reading. */
export async function* takeLines(
  chunks: AsyncIterable<Uint8Array>,
  skipped: number,
  count: number,
): AsyncGenerator<Uint8Array> {
  let before = { end: 0, left: skipped };
  let taken = { end: 0, left: count };
  for await (const chunk of chunks) {
    before = passLines(chunk, 0, before.left);
    taken = passLines(chunk, before.end, taken.left);
    if (taken.end > before.end) yield chunk.subarray(before.end, taken.end);
    if (taken.left === 0) return;
  }
}
