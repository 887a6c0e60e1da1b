// Streams with many thin contexts that fall into a few stages, and a block's size without context maps.

import { range } from '../src/arrays.ts';
import { encodeBlock, finish, parseBlock, searchNetwork, setSyntax, startModel } from '../src/codec/blocks.ts';
import type { FirstBlock } from '../src/codec/map-trial.ts';
import { blockBytesOf, type Level, settingsOf } from '../src/codec/options.ts';
import { Kernel } from '../src/kernel/kernel.ts';
import { LearningSchedule } from '../src/network/schedule.ts';
import { detectFormat } from '../src/records/format.ts';
import { Random } from '../src/stats/random.ts';

const STAGES = 5;
const STATES = 16;

/** Gives each context one of a few distributions at random, and draws from it. */
function stagedStates(contexts: number, states: number, random: Random): (context: number) => number {
  const shares = range(STAGES).map(() => random.dirichlet(range(states).fill(0.4)));
  const stageOf = range(contexts).map(() => random.integer(STAGES));
  return (context) => random.categorical(shares[stageOf[context]]);
}

const csv = (header: string, lines: string[]): Uint8Array =>
  new TextEncoder().encode(`${[header, ...lines].join('\n')}\n`);

/** Devices of five kinds report their states. They are polled in turn, or else at random. */
export function fleet(records: number, devices: number, { states = STATES, isInTurn = true } = {}): Uint8Array {
  const random = new Random(1);
  const stateOf = stagedStates(devices, states, random);
  const lines = range(records).map((record) => {
    const device = isInTurn ? record % devices : random.integer(devices);
    return `${1000 + device},s${stateOf(device)}`;
  });
  return csv('device,state', lines);
}

/** Each field's state depends on its own last two and on the latest of the other field: 4,096 contexts each. */
export function coupledChains(records: number): Uint8Array {
  const random = new Random(1);
  const chains = range(2).map(() => ({ next: stagedStates(STATES ** 3, STATES, random), last: 0, earlier: 0 }));
  const lines = range(records).map(() =>
    chains.map((chain, index) => {
      const state = chain.next((chain.earlier * STATES + chain.last) * STATES + chains[1 - index].last);
      Object.assign(chain, { earlier: chain.last, last: state });
      return `s${state}`;
    }),
  );
  return csv('pump,valve', lines.map(String));
}

/** A kernel that has searched for the network of an input's first block, and a way to code that block once. */
export function searchFirstBlock(
  input: Uint8Array,
  level: Level,
): { kernel: Kernel; block: FirstBlock; size(): number } {
  const { memoryLog } = settingsOf({ level });
  const kernel = new Kernel();
  const syntax = detectFormat(input);
  const window = input.subarray(0, blockBytesOf(memoryLog));
  startModel(kernel, level, memoryLog, true);
  setSyntax(kernel, syntax);
  const parsed = parseBlock(kernel, window, window.length === input.length);
  const search = new LearningSchedule(level, blockBytesOf(memoryLog)).searchBefore(parsed.length, parsed.length, true);
  if (search) finish(searchNetwork(kernel, search));
  return {
    kernel,
    block: { bytes: window.subarray(0, parsed.length), syntax, level, memoryLog, isLast: true },
    size: () => finish(encodeBlock(kernel, parsed, true)).payloadLength,
  };
}
