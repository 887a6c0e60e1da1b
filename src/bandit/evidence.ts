// The rows of a summary, arranged for the bandit: which are trials, what each paid, and what may cause what.

import { takeValues } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import { orderByName } from '../graph/graph.ts';
import { Knowledge, type KnowledgeOptions } from '../graph/knowledge.ts';
import { isNumeric, takeRows } from '../records/columns.ts';
import type { Column } from '../records/table.ts';
import type { Summary, Variable } from '../stats/summary.ts';
import { Tally } from './beliefs.ts';

/** A value of a setting. */
export type SettingValue = string | number | boolean;

/** The settings, each with its values or else with those in the records. */
export type Arms = readonly string[] | Readonly<Record<string, readonly SettingValue[]>>;

export const settingsOf = (arms: Arms): string[] => (Array.isArray(arms) ? [...arms] : Object.keys(arms));

const TRUTHS = new Map(Object.entries({ true: 1, yes: 1, false: 0, no: 0 }));

/** A number, or true and false as 1 and 0. NaN for anything else. */
export function toNumber(value: unknown): number {
  if (typeof value === 'number') return Number.isFinite(value) ? value : Number.NaN;
  const text = String(value).trim().toLowerCase();
  return TRUTHS.get(text) ?? (text === '' ? Number.NaN : toNumber(Number(text)));
}

/** A column's values as numbers, or undefined when some level is not one. */
export function numbersOf(column: Column): Float64Array | undefined {
  if (isNumeric(column)) return column.values;
  const numbers = column.levels.map(toNumber);
  return numbers.some(Number.isNaN) ? undefined : column.values.map((level) => numbers[level] ?? Number.NaN);
}

/** The rewards of a column, or an error that shows the value at fault. */
export function rewardsOf(column: Column): Float64Array {
  const numbers = numbersOf(column);
  if (numbers) return numbers;
  const example = column.levels.find((level) => Number.isNaN(toNumber(level)));
  throw new BnstreamError(
    'BAD_DATA',
    `The reward "${column.name}" has the value "${example}": a reward is a number, or true or false`,
  );
}

/** The rows that have a reward, over variables in the order of their names. */
export class Evidence {
  readonly variables: readonly Variable[];
  readonly columns: readonly Column[];
  readonly rows: number;
  readonly weights: Float64Array;
  /** For each row, the fields that were set from outside. */
  readonly intervened: readonly (readonly string[])[];
  /** The rows in which nothing was set from outside. */
  readonly observed: readonly number[];
  readonly reward: number;
  readonly settings: readonly number[];
  readonly knowledge: Knowledge;
  readonly isBinary: boolean;
  /** Rewards are held as distances from this, so that their squares keep their digits. */
  readonly centre: number;
  readonly rewards: Float64Array;
  /** The mean and variance of all rewards, for arms of which nothing else is known. */
  readonly overall: { mean: number; variance: number };

  constructor(summary: Summary, options: { arms: Arms; reward: string } & KnowledgeOptions, only?: readonly string[]) {
    const settings = settingsOf(options.arms);
    const needed = new Set([...settings, options.reward].map((name) => summary.indexOf(name)));
    const allRewards = rewardsOf(summary.sample.columns[summary.indexOf(options.reward)]);
    const paid = [...allRewards.keys()].filter((row) => Number.isFinite(allRewards[row]));
    const kept = orderByName(summary.variables).filter((index) => {
      const { name, field, type } = summary.variables[index];
      // A setting's own past confounds nothing, and adjusting for it would leave only the moments of change.
      const isUsable = type !== 'text' && type !== 'time' && !settings.includes(field);
      return needed.has(index) || (isUsable && (only?.includes(name) ?? true));
    });
    const table = takeRows({ ...summary.sample, columns: kept.map((index) => summary.sample.columns[index]) }, paid);
    this.variables = kept.map((index) => summary.variables[index]);
    this.columns = table.columns;
    this.rows = table.rows;
    this.weights = table.weights ?? new Float64Array(this.rows).fill(1);
    this.intervened = paid.map((row) => summary.sample.intervened?.[row] ?? []);
    this.observed = [...paid.keys()].filter((row) => this.intervened[row].length === 0);

    const nodeOf = (name: string): number => kept.indexOf(summary.indexOf(name));
    this.reward = nodeOf(options.reward);
    this.settings = settings.map(nodeOf);
    const inUse = new Set(this.variables.map(({ field }) => field));
    const left = summary.variables.map(({ field }) => field).filter((field) => !inUse.has(field));
    const forbidden = [...(options.forbidden ?? []), ...settings.map((to) => ({ from: options.reward, to, lag: 0 }))];
    this.knowledge = new Knowledge(this.variables, { tiers: options.tiers, forbidden }, left);

    const rewards = takeValues(allRewards, paid);
    this.isBinary = rewards.every((reward) => reward === 0 || reward === 1);
    this.centre = this.isBinary ? 0 : rewards[0];
    this.rewards = rewards.map((reward) => reward - this.centre);
    const { count, y, yy } = this.rewards.reduce((sum, y, row) => sum.add(0, y, this.weights[row]), new Tally());
    const mean = this.isBinary ? (y + 1) / (count + 2) : y / count;
    this.overall = { mean, variance: this.isBinary ? mean * (1 - mean) : Math.max(yy / count - mean ** 2, 0) || 1 };
  }

  /** Whether a variable was set from outside in a row. */
  isSet(node: number, row: number): boolean {
    return this.intervened[row].includes(this.variables[node].name);
  }
}
