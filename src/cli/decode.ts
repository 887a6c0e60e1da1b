import { type Command, InvalidArgumentError, Option } from 'commander';
import { outputLimiter } from '../codec/codec.ts';
import type { Model } from '../codec/model.ts';
import { type Loss, Salvager } from '../codec/salvage.ts';
import { findSegment, takeLines } from '../codec/seek.ts';
import { BnstreamError } from '../errors.ts';
import { drive } from '../streams/drive.ts';
import { addModelsOption, blaming, decodeChunks } from './coding.ts';
import type { Input } from './input.ts';
import { warn } from './messages.ts';
import { parseBytes } from './parsers.ts';
import { addTransferOptions, SUFFIX, type TransferOptions, threadsOf, transfer } from './transfer.ts';

type Chunks = AsyncIterable<Uint8Array>;

interface Options extends TransferOptions {
  model?: Model[];
  follow?: boolean;
  salvage?: boolean;
  maxOutput?: number;
  records?: { start: number; end: number };
}

function parseRange(text: string): Options['records'] {
  const [, first, last] = /^(\d*):(\d*)$/.exec(text) ?? [];
  const range = { start: Number(first), end: last === '' ? Number.POSITIVE_INFINITY : Number(last) };
  if (range.start <= range.end) return range;
  throw new InvalidArgumentError('It must be A:B with A at most B, such as 1000:2000, 1000: or :50');
}

function formatLoss({ archive, start, end }: Loss): string {
  const where =
    archive.start < archive.end
      ? `bytes ${archive.start} to ${archive.end} cannot be read`
      : `it breaks off at byte ${archive.end}`;
  if (end === undefined)
    return `${where}: lost whatever followed byte ${start.bytes} (record ${start.lines}) of the data`;
  if (end.bytes === start.bytes) return `${where}, but no data of a known archive is lost there`;
  return `${where}: lost bytes ${start.bytes} to ${end.bytes} (records ${start.lines} to ${end.lines}) of the data`;
}

/** Each file that takes the name is an archive of its own. */
async function* follow(path: string, { model }: Options, signal: AbortSignal): Chunks {
  const { followContents } = await import('../../adapters/file/follow.ts');
  for await (const content of followContents(path, { signal })) {
    try {
      yield* decodeChunks(content, model);
    } catch (error) {
      if (!(error instanceof BnstreamError && error.code === 'TRUNCATED')) throw error;
      warn(`"${path}" was replaced before its archive was finished`);
    }
  }
}

function decodeAll(input: Input, options: Options, stop: AbortSignal, onLoss: (loss: Loss) => void): Chunks {
  const { model = [], records } = options;
  if (options.salvage) return drive(new Salvager(model, onLoss), input.chunks(stop));
  const isNamedFile = input.isFile && input.path !== undefined;
  if (options.follow && isNamedFile) return follow(input.path as string, options, stop);
  if (!records) return decodeChunks(input.chunks(stop), model, threadsOf(options));
  const { offset, lines } = isNamedFile
    ? findSegment((at, length) => input.readAt(at, length), records.start)
    : { offset: 0, lines: 0 };
  const chunks = decodeChunks(input.chunks(stop, offset || undefined), model, 1, offset || undefined);
  return takeLines(chunks, records.start - lines, records.end - records.start);
}

function run(files: string[], options: Options): Promise<void> {
  if (options.follow && files.length > 1) throw new BnstreamError('BAD_OPTION', '--follow takes one file, not several');
  // A part of the data must not pass for the whole, under the original's name.
  const stdout = options.stdout || (options.output === undefined && (options.follow || options.records !== undefined));
  let isWhole = true;
  return transfer(
    files,
    { ...options, stdout },
    {
      rename(path) {
        if (/[^/\\]\.bns$/.test(path)) return path.slice(0, -SUFFIX.length);
        throw new BnstreamError('BAD_DATA', `"${path}" does not end in ${SUFFIX}: name the output with -o, or use -c`);
      },
      isLive: (input) => !input.isFile || options.follow === true,
      prepare(input) {
        isWhole = !options.follow && !options.records;
        if (input.isTerminal && !options.force)
          throw new BnstreamError('BAD_OPTION', 'Name an archive, or pipe one to standard input');
      },
      async *convert(input, stop) {
        const limit = outputLimiter(options.maxOutput);
        async function* limited(chunks: Chunks): Chunks {
          for await (const chunk of chunks) yield limit(chunk);
        }
        const onLoss = (loss: Loss): void => {
          if (stop.aborted) return;
          warn(`In ${input.name}, ${formatLoss(loss)}`);
          isWhole = false;
          process.exitCode = 1;
        };
        try {
          yield* blaming(input, limited(decodeAll(input, options, stop, onLoss)));
        } catch (error) {
          // A stop cuts the archive short, which is not the archive's fault.
          if (!stop.aborted) throw error;
          if (!options.follow) throw stop.reason;
        }
      },
      conclude: () => isWhole,
    },
  );
}

export function define(command: Command): void {
  addModelsOption(
    addTransferOptions(command.argument('[file...]', `each FILE${SUFFIX} becomes FILE (default: standard input)`)),
  )
    .option('--follow', 'print a growing archive as it is written, like tail -F')
    .addOption(
      new Option('--salvage', 'skip damage, say what was lost, and exit with 1 if anything was').conflicts('follow'),
    )
    .option('--max-output <bytes>', 'fail rather than write more than this, such as 500M', parseBytes)
    .addOption(
      new Option('--records <a:b>', 'print lines A up to B, counted from 0, and read no more than they need')
        .argParser(parseRange)
        .conflicts(['follow', 'salvage']),
    )
    // tar passes the options of compression when it decompresses, too.
    .addOption(new Option('-l, --level <level>').hideHelp())
    .addHelpText('after', '\nExamples:\n  bnstream decode app.log.bns\n  bnstream decode -c app.log.bns | grep ERROR')
    .action(run);
}
