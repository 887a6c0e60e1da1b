import { constants, copyFile, type FileHandle, open } from 'node:fs/promises';
import { countLines } from '../../src/codec/bytes.ts';
import {
  endCheck,
  endsSegment,
  type Frame,
  writeFrame,
  writeHeader,
  writePosition,
} from '../../src/codec/container.ts';
import { FrameSplitter } from '../../src/codec/frame-splitter.ts';
import type { Model } from '../../src/codec/model.ts';
import { SegmentDecoder } from '../../src/codec/segment-decoder.ts';
import { BnstreamError } from '../../src/errors.ts';
import { paced } from '../../src/streams/drive.ts';
import { nextRotatedName } from './names.ts';

const READ_BYTES = 1 << 20;

/** The frames of a file's last segment, and what is wrong behind them. */
async function readLastSegment(handle: FileHandle): Promise<{ frames: Frame[]; fault?: BnstreamError }> {
  const splitter = new FrameSplitter();
  const buffer = new Uint8Array(READ_BYTES);
  let frames: Frame[] = [];
  try {
    for (let position = 0, length = -1; length !== 0; position += length) {
      length = (await handle.read(buffer, 0, buffer.length, position)).bytesRead;
      for (const frame of splitter.split(buffer.subarray(0, length))) {
        if (frame.kind === 'header') frames = [];
        frames.push(frame);
        // After a power cut a file can end in zeros, and each five of them read as a frame.
        if (frame.kind === 'coded' && frame.payload.length === 0 && frame.check === 0)
          return { frames, fault: zeros() };
      }
    }
    splitter.end();
    return { frames };
  } catch (fault) {
    if (!(fault instanceof BnstreamError)) throw fault;
    const isZeros = fault.code === 'NOT_AN_ARCHIVE' && buffer.every((byte) => byte === 0);
    return { frames, fault: isZeros ? zeros() : fault };
  }
}

const zeros = (): BnstreamError => new BnstreamError('DAMAGED', 'The archive has a run of zeros');

/** Where a segment's sound frames stop, and the bytes that finish the archive from there. */
async function findEnding(
  frames: Frame[],
  models: Model[],
): Promise<{ offset: number; ending: Uint8Array[]; isDamaged: boolean }> {
  const decoder = new SegmentDecoder(models);
  const size = { bytes: 0, lines: 0 };
  let last: Frame | undefined;
  try {
    for (const frame of frames) {
      for await (const bytes of paced(decoder.process(frame))) {
        size.bytes += bytes.length;
        size.lines += countLines(bytes);
      }
      last = frame;
    }
  } catch (error) {
    if (!(error instanceof BnstreamError) || error.code !== 'DAMAGED') throw error;
  }
  const isDamaged = last !== frames.at(-1);
  const offset = last ? last.offset + last.size : 0;
  const [header] = frames;
  if (!last || header.kind !== 'header' || last.kind === 'archive-end') return { offset, ending: [], isDamaged };
  const end = (payload: Uint8Array, check: number): Uint8Array =>
    writeFrame('archive-end', payload, endCheck('archive-end', payload, check));
  if (!endsSegment(last)) return { offset, ending: [end(writePosition(size), last.check)], isDamaged };
  // The segment has said that another follows. Whole frames are never taken back, since a follower may have them.
  const start = { bytes: header.start.bytes + size.bytes, lines: header.start.lines + size.lines };
  const empty = writeHeader({ ...header, start });
  return { offset, ending: [empty.bytes, end(writePosition({ bytes: 0, lines: 0 }), empty.check)], isDamaged };
}

async function copyToDisk(path: string, copy: string): Promise<void> {
  await copyFile(path, copy, constants.COPYFILE_EXCL);
  const handle = await open(copy, 'r+');
  await handle.sync().finally(() => handle.close());
}

/**
 * Finishes an archive whose writer died, so that another can be appended. `handle` must append. A torn last frame
 * is dropped. A file with other damage is first copied, and the copy's path is returned.
 */
export async function mend(path: string, handle: FileHandle, model?: Model): Promise<string | undefined> {
  const { frames, fault } = await readLastSegment(handle);
  if (!fault) return undefined;
  if (fault.code !== 'TRUNCATED' && fault.code !== 'DAMAGED') throw fault;
  const { offset, ending, isDamaged } = await findEnding(frames, model ? [model] : []);
  const copy = isDamaged || fault.code === 'DAMAGED' ? `${await nextRotatedName(path)}.damaged` : undefined;
  if (copy) await copyToDisk(path, copy);
  await handle.truncate(offset);
  await handle.appendFile(Buffer.concat(ending));
  return copy;
}
