import { range } from '../../arrays.ts';
import type { Random } from '../../stats/random.ts';
import type { Budget } from '../budget.ts';
import { Arrays, type Precision } from './arrays.ts';

/** The prior variance of each field's log rate. */
const LEVEL_VARIANCE = 100;
/** The best scale of a random walk on a normal target, in standard deviations. */
const STRIDE = 2.4;

/**
 * Counts that are Poisson with mean exposure × exp(μ + Z), where Z is array-normal and μ belongs to the last axis
 * (REAP, Ni et al. 2017, §7.2).
 */
export class PoissonEffects {
  /** The random effects Z. */
  readonly arrays: Arrays;
  /** The log rates μ. */
  readonly levels: Float64Array;
  readonly #counts: Float64Array;
  readonly #exposures: Float64Array;
  readonly #budget: Budget;

  constructor(sizes: readonly number[], counts: Float64Array, exposures: Float64Array, budget: Budget) {
    const fields = sizes[sizes.length - 1];
    const logRates = counts.map((count, cell) => Math.log((count + 0.5) / exposures[cell]));
    this.levels = new Float64Array(fields);
    for (const [cell, logRate] of logRates.entries()) this.levels[cell % fields] += (logRate * fields) / counts.length;
    this.arrays = new Arrays(
      sizes,
      logRates.map((logRate, cell) => logRate - this.levels[cell % fields]),
      budget,
    );
    this.#counts = counts;
    this.#exposures = exposures;
    this.#budget = budget;
  }

  /** A Metropolis step for every effect, and then a Gibbs step for every level. */
  update(precisions: readonly Precision[], random: Random): void {
    const { values, cells, count, sizes } = this.arrays;
    const { levels } = this;
    const rows = range(cells).map(() => ({ others: [] as number[], entries: [] as number[], own: 0 }));
    this.arrays.eachEntry(precisions, range(sizes.length), (a, b, entry) => {
      if (a === b) rows[a].own = entry;
      rows[a].others.push(b);
      rows[a].entries.push(entry);
    });
    const force = (start: number, cell: number): number => {
      const { others, entries } = rows[cell];
      let total = 0;
      for (let k = 0; k < others.length; k++) total += entries[k] * values[start + others[k]];
      return total;
    };

    for (let start = 0; start < values.length; start += cells) {
      for (const [cell, { own }] of rows.entries()) {
        const index = start + cell;
        const step = (STRIDE * random.normal()) / Math.sqrt(own + this.#counts[index]);
        const mean = this.#exposures[index] * Math.exp(levels[cell % levels.length] + values[index]);
        const gain = step * (this.#counts[index] - force(start, cell) - (own * step) / 2) - mean * Math.expm1(step);
        if (Math.log(random.uniform()) < gain) values[index] += step;
      }
    }

    // Moving a level against its effects leaves every mean alone. Large counts would pin a move of the level by itself.
    for (const field of levels.keys()) {
      let [pull, stiffness] = [-levels[field] / LEVEL_VARIANCE, 1 / LEVEL_VARIANCE];
      for (let cell = field; cell < cells; cell += levels.length) {
        const { others, entries } = rows[cell];
        for (const [k, other] of others.entries()) if (other % levels.length === field) stiffness += count * entries[k];
        for (let start = 0; start < values.length; start += cells) pull += force(start, cell);
      }
      const shift = random.normal(pull / stiffness, 1 / Math.sqrt(stiffness));
      levels[field] += shift;
      for (let index = field; index < values.length; index += levels.length) values[index] -= shift;
    }
    this.arrays.forget();
    this.#budget.spend(
      rows.reduce((steps, { others }) => steps + count * (1.5 + others.length / 25) + others.length / 2, 0),
    );
  }
}
