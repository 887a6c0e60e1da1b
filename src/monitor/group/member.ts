import { BnstreamError } from '../../errors.ts';
import { requireFields } from '../../records/names.ts';
import { type ReadOptions, readTable, TableReader } from '../../records/read.ts';
import { rolesOf, type Settings } from '../../stats/windows/options.ts';
import type { Anomaly, BurstEnd } from '../anomalies/bursts.ts';
import type { AnomalyDetector } from '../anomalies/detector.ts';
import { detectorFor } from '../anomalies/options.ts';
import { adviceOptionsOf, type MonitorOptions } from '../monitor.ts';
import { type Block, blockLength, groupSettings, type Progress, summarizeBlock } from './blocks.ts';

/** One record of a partition. Several share an offset when they were packed into one message. */
export interface Message {
  text: string;
  offset: number;
  time: number;
  /** Whether it is the last at its offset. */
  isLast: boolean;
}

/** The block that a partition's records are gathered for. */
interface OpenBlock {
  start: number;
  lines: string[];
  read: number;
  /** How far the merger knows that it has been read. */
  told: number;
}

type Place = Required<Pick<Anomaly, 'partition' | 'offset'>>;

/** Records wait for this many more before they are judged, unless the stream pauses. */
const JUDGED_TOGETHER = 1024;
/** An alert comes at most the detector's first lesson after its record. */
const REMEMBERED_PLACES = 1 << 14;

/** One member's work on its partitions: it finds their anomalies, and cuts them into blocks. */
export class Member {
  readonly detector: AnomalyDetector;
  readonly #options: ReadOptions;
  readonly #settings: Settings;
  readonly #hasBandit: boolean;
  readonly #open = new Map<number, OpenBlock>();
  readonly #reader: TableReader;
  #unjudged: (Place & { line: string })[] = [];
  /** The places of the latest records, up to record `#records`. */
  #places: (Place | undefined)[] = [];
  #records = 0;
  #hasCheckedNames = false;

  constructor(options: MonitorOptions & ReadOptions) {
    // A message never names the columns of others.
    this.#options = { header: false, ...options };
    this.#settings = groupSettings(options);
    this.#hasBandit = adviceOptionsOf(options) !== undefined;
    this.#reader = new TableReader(this.#options);
    this.detector = detectorFor(options);
  }

  /** Takes a partition's next messages, and returns the blocks that they complete. */
  push(partition: number, messages: readonly Message[]): Progress[] {
    const length = blockLength(this.#settings);
    const open = this.#open.get(partition) ?? { start: messages[0].offset, lines: [], read: 0, told: 0 };
    this.#open.set(partition, open);
    const complete: Progress[] = [];
    for (const { text, offset, time, isLast } of messages) {
      const line = text.trim() && `${text.trimEnd().replace(/[\r\n]+/g, ' ')}\n`;
      if (line) open.lines.push(line);
      if (line) this.#unjudged.push({ partition, offset: String(offset), line });
      if (!isLast) continue;
      open.read = offset + 1;
      if (open.lines.length < length) continue;
      complete.push({ version: 1, partition, read: open.read, block: this.#blockOf(open, time) });
      Object.assign(open, { start: open.read, told: open.read, lines: [] });
    }
    return complete;
  }

  /** How far it has read since its last blocks, which tells the merger that no other is due. */
  progress(): Progress[] {
    const untold = [...this.#open].filter(([, { read, told }]) => read > told);
    for (const [, open] of untold) open.told = open.read;
    return untold.map(([partition, { read }]) => ({ version: 1, partition, read }));
  }

  /** Drops the open blocks. After a rebalance, whoever has a partition reads them again from their start. */
  forget(): void {
    this.#open.clear();
  }

  /** The alerts that are complete or, when the stream has paused, all of them. */
  alerts(hasPaused: boolean): (Anomaly | BurstEnd)[] {
    if (!hasPaused && this.#unjudged.length < JUDGED_TOGETHER) return [];
    const unjudged = this.#unjudged.splice(0);
    const tables = [...this.#reader.push(unjudged.map(({ line }) => line).join('')), ...this.#reader.flush()];
    const rows = tables.reduce((sum, table) => sum + table.rows, 0);
    // When the reader has skipped or held back a line, the places are not known.
    const places = Array.from({ length: rows }, (_, row) => {
      return rows === unjudged.length
        ? { partition: unjudged[row].partition, offset: unjudged[row].offset }
        : undefined;
    });
    this.#places = [...this.#places.slice(-REMEMBERED_PLACES), ...places];
    this.#records += rows;
    const alerts = [
      ...tables.flatMap((table) => this.detector.push(table)),
      ...(hasPaused ? this.detector.flush() : []),
    ];
    return alerts.map((alert) =>
      alert.type === 'anomaly' ? { ...alert, ...this.#places.at(alert.record - this.#records) } : alert,
    );
  }

  #blockOf({ start, lines }: OpenBlock, time: number): Block | undefined {
    try {
      // The other reader has already passed on the notes.
      const table = readTable(lines.join(''), { ...this.#options, onNote: undefined });
      const { fields = [], ignore = [], seed = 1 } = this.#settings;
      const names = table.columns.map(({ name }) => name);
      if (!this.#hasCheckedNames) requireFields([...rolesOf(this.#settings), ...fields, ...ignore], names);
      this.#hasCheckedNames = true;
      return { start, time, ...summarizeBlock(table, { ...this.#settings, seed: seed + start }, this.#hasBandit) };
    } catch (error) {
      // The block would be delivered again and again.
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
      this.#options.onNote?.(`The block from offset ${start} is left out. ${error.message}`);
      return undefined;
    }
  }
}
