// What the members of a group send to the one that merges. A block depends on its own messages alone, so that any
// member makes the same block of them, however often they are delivered.

import { sum } from '../../arrays.ts';
import { DecisionLog } from '../../bandit/decision-log.ts';
import { ADVICE_RECORDS } from '../../bandit/streams.ts';
import { BnstreamError } from '../../errors.ts';
import type { Table } from '../../records/table.ts';
import { Summary, type SummaryJson } from '../../stats/summary.ts';
import { type FieldNote, type Settings, settle } from '../../stats/windows/options.ts';
import { Plan } from '../../stats/windows/plan.ts';
import { screen } from '../../stats/windows/screen.ts';
import { Stacker } from '../../stats/windows/stack.ts';
import type { SummaryWindow } from '../../stats/windows/windower.ts';
import { type MonitorOptions, windowOptionsOf } from '../monitor.ts';

/** The summary of a run of one partition's messages. */
export interface Block {
  /** The offset of the first message. */
  start: number;
  /** The timestamp of the last. */
  time: number;
  records: number;
  summary: SummaryJson;
  /** The records as they were logged, when there is a bandit. */
  decisions?: SummaryJson;
  /** The fields that the summary lacks. */
  setAside: FieldNote[];
  adjusted: FieldNote[];
}

/** Says that every block of a partition that ends by the offset `read` has been sent, this one being the last. */
export interface Progress {
  version: 1;
  partition: number;
  read: number;
  block?: Block;
}

const BLOCKS_A_HOP = 5;
/** A block must be long enough to tell counters and ids by, and short enough for one message. */
const BLOCK_RECORDS = { least: 1000, most: 20_000 };

/** The options of windows, checked for what partitions allow. */
export function groupSettings(options: MonitorOptions): Settings {
  const settings = settle(windowOptionsOf(options));
  if (settings.isTimed || settings.step) {
    throw new BnstreamError('BAD_OPTION', 'With --topic, --window counts records, and --resample cannot be used');
  }
  return settings;
}

/** How many messages make a block. A hop is a whole number of blocks, or a few records short of it. */
export function blockLength({ size, hop }: Settings): number {
  const step = Math.min(size, hop);
  const fewest = Math.max(Math.ceil(step / BLOCK_RECORDS.most), 1);
  return Math.ceil(step / Math.max(Math.min(BLOCKS_A_HOP, Math.floor(step / BLOCK_RECORDS.least)), fewest));
}

export function summarizeBlock(table: Table, settings: Settings, hasBandit: boolean): Omit<Block, 'start' | 'time'> {
  const stacker = new Stacker(settings);
  const stacked = stacker.stack(table);
  const plan = new Plan(stacked, settings, 1);
  const summary = plan.summarize(stacked, settings.size);
  const kept = new Set(summary.variables.map(({ field }) => field));
  const { size, hop, isTimed, lateness, ...logOptions } = settings;
  const log = hasBandit ? new DecisionLog(logOptions, ADVICE_RECORDS) : undefined;
  log?.push(table);
  return {
    records: table.rows,
    summary: summary.toJSON(),
    decisions: log?.summarize({ start: 0, end: table.rows }).summary.toJSON(),
    setAside: stacker.chosen.flatMap((field) => (kept.has(field) ? [] : { field, reason: plan.reasonFor(field) })),
    adjusted: plan.adjusted,
  };
}

export const mergeAll = (summaries: readonly SummaryJson[]): Summary =>
  summaries.map((json) => Summary.fromJSON(json)).reduce((merged, next) => merged.merge(next));

/** The window that some blocks make, which ends at the stream's record `end`. */
export function windowOf(blocks: readonly Block[], end: number, settings: Settings): SummaryWindow {
  const { summary, setAside, adjusted, notes } = screen(mergeAll(blocks.map((block) => block.summary)), settings);
  const kept = new Set(summary.variables.map(({ field }) => field));
  const onceEach = (all: FieldNote[], isKept: boolean): FieldNote[] =>
    [...new Map(all.map((note) => [note.field, note])).values()].filter(({ field }) => kept.has(field) === isKept);
  const unmerged = blocks.flatMap((block) =>
    block.summary.variables.map(({ field }) => ({ field, reason: 'is not in the same form in all blocks' })),
  );
  return {
    window: { start: end - sum(blocks.map(({ records }) => records)), end },
    summary,
    setAside: onceEach([...unmerged, ...blocks.flatMap((block) => block.setAside), ...setAside], false),
    adjusted: onceEach([...blocks.flatMap((block) => block.adjusted), ...adjusted], true),
    notes,
  };
}
