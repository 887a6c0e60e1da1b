import { sum } from '../../arrays.ts';
import { type AdviceOptions, advise } from '../../bandit/posterior.ts';
import { BnstreamError } from '../../errors.ts';
import type { Settings } from '../../stats/windows/options.ts';
import { Changes } from '../changes.ts';
import type { WatchEvent } from '../events.ts';
import { adviceOptionsOf, type MonitorOptions } from '../monitor.ts';
import { type Block, groupSettings, mergeAll, windowOf } from './blocks.ts';

/** Makes windows of the blocks of a whole group, and reports changes and advice from them. */
export class Merger {
  readonly #settings: Settings;
  readonly #changes: Changes;
  readonly #advice?: AdviceOptions;
  readonly #blocks: Block[] = [];
  #records = 0;
  #nextEnd: number;

  constructor(options: MonitorOptions) {
    this.#settings = groupSettings(options);
    this.#changes = new Changes(options);
    this.#advice = adviceOptionsOf(options);
    this.#nextEnd = this.#settings.size;
  }

  *push(block: Block): Generator<WatchEvent> {
    const { size, hop } = this.#settings;
    const blocks = this.#blocks;
    blocks.push(block);
    this.#records += block.records;
    let held = sum(blocks.map(({ records }) => records));
    while (held - blocks[0].records >= size) held -= (blocks.shift() as Block).records;
    if (this.#records < this.#nextEnd) return;
    this.#nextEnd = this.#records + hop;
    try {
      const summaryWindow = windowOf(blocks, this.#records, this.#settings);
      yield* this.#changes.update(summaryWindow);
      if (!this.#advice) return;
      const decisions = blocks.flatMap((each) => each.decisions ?? []);
      if (decisions.length < blocks.length) throw new BnstreamError('BAD_DATA', 'A member was not given --arms');
      yield { type: 'bandit', window: summaryWindow.window, ...advise(mergeAll(decisions), this.#advice) };
    } catch (error) {
      // One poor window must not end a stream.
      if (!(error instanceof BnstreamError && error.code === 'BAD_DATA')) throw error;
      this.#changes.note(`A window could not be analysed in full. ${error.message}`);
    }
  }
}
