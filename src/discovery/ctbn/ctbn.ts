import { sum } from '../../arrays.ts';
import { wholeNumber } from '../../checks.ts';
import { BnstreamError } from '../../errors.ts';
import { ARROW, Graph, orderByName } from '../../graph/graph.ts';
import type { Dataset } from '../../models/dataset.ts';
import type { Estimate, LassoRegression } from '../../models/penalised/regression.ts';
import { selectEstimate } from '../../models/penalised/selection.ts';
import { Random } from '../../stats/random.ts';
import { type Summary, summarize } from '../../stats/summary.ts';
import { formatNumber } from '../../text.ts';
import type { Discovery, LearnOptions } from '../learner.ts';
import { beginSearch, conclude, requireRecords } from '../search.ts';
import { codeVariables, requireCategories, rowsByEntity } from '../variables.ts';
import { type Jump, type Path, Sojourns } from './paths.ts';
import { expectedSojourns, overstatement, type Polls } from './polled.ts';
import { fitRates, type RateDesign } from './rates.ts';

/** The options of {@link ctbn}. */
export interface CtbnOptions extends LearnOptions {
  /** Whether the records are snapshots, between which anything may have happened. By default every change has one. */
  polled?: boolean;
  /** Whether a rate may depend on pairs of fields too. */
  interactions?: boolean;
  /** The rounds of sampling for polled records. Default 30. */
  rounds?: number;
}

/** Snapshots this many usual intervals apart say nothing of the time between, and start a new run. */
const LONGEST_GAP = 50;
/** No rate goes beyond this many jumps in a usual interval, since snapshots cannot tell faster ones apart. */
const FASTEST = 5;
/** More tied jumps than this share suggest snapshots. */
const MANY_TIES = 0.2;
/** A smaller share of the time in use is worth a note. */
const MOSTLY = 0.8;

/** What the rows say of each node from the first moment at which all are known. A missing value says nothing. */
function readRuns(
  { fields, columns }: Dataset,
  times: Float64Array,
  entities: Iterable<number[]>,
  longestGap: number,
): Polls[] {
  const runs: { start: number; end: number; initial: number[]; seen: Jump[][] }[] = [];
  for (const rows of entities) {
    let levels = fields.map(() => -1);
    let run: (typeof runs)[number] | undefined;
    for (const [index, row] of rows.entries()) {
      const time = times[row];
      if (time - times[rows[index - 1]] > longestGap) [run, levels] = [undefined, fields.map(() => -1)];
      for (const [node, { missing }] of fields.entries()) {
        const level = columns[node][row];
        if (level === missing) continue;
        levels[node] = level;
        if (!run) continue;
        // Of several values at one time, the last stands.
        if (run.seen[node].at(-1)?.time === time) run.seen[node].pop();
        if (time > run.start) run.seen[node].push({ time, node, level });
        else run.initial[node] = level;
      }
      if (run) run.end = time;
      else if (!levels.includes(-1)) {
        run = { start: time, end: time, initial: [...levels], seen: fields.map(() => []) };
        runs.push(run);
      }
    }
  }
  return runs;
}

/** The path on which every change happened just when it was seen. */
function asSeen({ start, end, initial, seen }: Polls): Path {
  const jumps = seen.flatMap((looks, node) =>
    looks.filter(({ level }, index) => level !== (looks[index - 1]?.level ?? initial[node])),
  );
  return { start, end, initial, jumps: jumps.sort((a, b) => a.time - b.time) };
}

function medianInterval(times: Float64Array, entities: Iterable<number[]>): number {
  const gaps = [...entities].flatMap((rows) => rows.slice(1).map((row, index) => times[row] - times[rows[index]]));
  const sorted = Float64Array.from(gaps.filter((gap) => gap > 0)).sort();
  return sorted[sorted.length >> 1] ?? 1;
}

/** A summary's present fields, in the order of their names, as runs of states. */
export function statesOf(summary: Summary, isPolled: boolean, notes: string[]) {
  const { variables, sample } = summary;
  const { times } = sample;
  if (!times) {
    throw new BnstreamError(
      'BAD_DATA',
      'The method ctbn needs the time of each record: name its field with --time, or use the method dcd or pc',
    );
  }
  if (sample.weights) notes.push('The method ctbn goes by time, and takes no account of weights');
  const nodes = orderByName(variables).filter((node) => variables[node].lag === 0);
  const data = codeVariables(
    summarize({ rows: sample.rows, columns: nodes.map((node) => sample.columns[node]) }),
    'mixed',
    notes,
  );
  requireCategories(data, 'ctbn', 'pc or lasso with --resample');
  const entities = [...rowsByEntity(summary, 'ctbn').values()];
  const interval = medianInterval(times, entities);
  const runs = readRuns(data, times, entities, isPolled ? LONGEST_GAP * interval : Infinity);
  const whole = sum(entities.map((rows) => times[rows[rows.length - 1]] - times[rows[0]] || 0));
  const known = sum(runs.map(({ start, end }) => end - start)) / whole;
  if (known < MOSTLY) {
    notes.push(`Every state is known for only ${Math.floor(100 * known)}% of the time, and the rest is left out`);
  }
  const sizes = data.fields.map(({ levels, missing }) => missing ?? levels.length);
  return { nodes, fields: data.fields, sizes, interval, runs, paths: runs.map(asSeen) };
}

/**
 * A continuous-time network of states: which fields change the rates at which others jump, by lasso Poisson regressions
 * (Shpak 2022, ch. 5 and 6). It needs the records' times, and allows feedback. `details.rates` has the fitted rates.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { ctbn, Random, readTable, summarize } from 'bnstream/causal';
 *
 * // The API soon follows the database, up or down.
 * const random = new Random(1);
 * const [records, times] = [[{ db: 'up', api: 'up' }], [0]];
 * while (records.length < 400) {
 *   const last = records.at(-1);
 *   const rates = [1, last.api === last.db ? 0.2 : 10];
 *   const field = ['db', 'api'][random.categorical(rates)];
 *   records.push({ ...last, [field]: last[field] === 'up' ? 'down' : 'up' });
 *   times.push(times.at(-1) + random.gamma(1) / (rates[0] + rates[1]));
 * }
 * const { graph } = ctbn(summarize({ ...readTable(records), times: Float64Array.from(times) }));
 * assert.deepEqual(graph.edges(), [{ from: 'db', to: 'api', type: '-->', lag: 0 }]);
 * ```
 */
export function ctbn(summary: Summary, options: CtbnOptions = {}): Discovery {
  const search = beginSearch(summary, options);
  const { knowledge, budget, notes } = search;
  const { polled = false, interactions = false } = options;
  const rounds = wholeNumber('option rounds', options.rounds ?? 30, 1);
  const { nodes, fields, sizes, interval, runs, paths } = statesOf(summary, polled, notes);
  const times = paths.flatMap(({ jumps }) => jumps.map(({ time }, index) => time - jumps[index - 1]?.time));
  requireRecords(times.length, 'changes of state');
  const tied = times.filter((gap) => gap === 0).length / times.length;
  if (!polled && tied > MANY_TIES) {
    notes.push(
      `${Math.round(100 * tied)}% of the changes share their time with another: if the records are snapshots, use --polled`,
    );
  }

  const design: RateDesign = {
    allows: (parent, child) => knowledge.allows(nodes[parent], nodes[child]),
    requires: (parent, child) => knowledge.requires(nodes[parent], nodes[child]),
    hasInteractions: interactions,
  };
  const sojourns = polled
    ? expectedSojourns(
        runs,
        sizes,
        design,
        { rounds, fastest: FASTEST / interval },
        new Random(options.seed),
        budget.part(0.8),
      )
    : paths.reduce((all, path) => all.add(path), new Sojourns(sizes));
  // The number of coefficients without interactions, which is 2d(d − 1) for d binary nodes.
  const dummies = sizes.reduce((total, size) => total + size - 1, 0);
  const coefficients = sizes.reduce((total, size) => total + size * (size - 1) * (dummies - size + 1), 0);
  // The thesis charges by the jumps when it chooses a penalty, and by the coefficients when it chooses a threshold.
  const price = Math.log(Math.max(sojourns.jumpCount, interactions ? (coefficients * dummies) / 2 : coefficients));
  const choose = (regression: LassoRegression, _time: number, node: number): Estimate => {
    const markup = polled ? overstatement(sojourns, runs, node) : 1;
    const shouldStop = () => budget.remaining === 0;
    return selectEstimate(regression, { price: markup * price, shouldStop });
  };
  const fitted = fitRates(sojourns, design, choose, budget);

  const graph = new Graph(summary.variables);
  for (const [from, to] of knowledge.required) graph.direct(from, to);
  for (const { node, terms } of fitted) {
    for (const [parent] of terms.flatMap(({ condition }) => condition)) {
      const [from, to] = [nodes[parent], nodes[node]];
      if (graph.isAdjacent(from, to)) graph.setMark(from, to, ARROW);
      else graph.direct(from, to);
    }
  }
  const rates = fitted.map(({ node, from, to, intercept, terms }) => ({
    field: fields[node].name,
    from: fields[node].levels[from],
    to: fields[node].levels[to],
    rate: Math.exp(intercept),
    factors: terms.map(({ condition, coefficient }) => ({
      when: condition.map(([other, level]) => ({ field: fields[other].name, value: fields[other].levels[level] })),
      factor: Math.exp(coefficient),
    })),
  }));
  const findings = rates.flatMap(({ field, from, to, factors }) =>
    factors.map(({ when, factor }) => {
      const state = when.map(({ field, value }) => `${field} is ${value}`).join(' and ');
      return `While ${state}, ${field} goes from ${from} to ${to} ${formatNumber(Number(factor.toPrecision(2)))} times as often`;
    }),
  );
  return { ...conclude(search, graph, 'cyclic'), findings, details: { rates } };
}
