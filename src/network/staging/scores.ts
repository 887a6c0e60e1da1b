// Scores of one vector of counts. Every tree and staging is scored by a sum of these. Logarithms are natural.
import { log, logGamma } from './portable-math.ts';

/** How often each level of a field occurred. Weighted records give fractions. */
export type Counts = ArrayLike<number>;

const REMEMBERED = 8192;

/** Remembers the values at small whole numbers, which is what most counts are. */
function remembering(compute: (x: number) => number): (x: number) => number {
  const known = new Float64Array(REMEMBERED);
  return (x) => {
    if (x >= REMEMBERED || (x | 0) !== x) return compute(x);
    if (known[x] === 0) known[x] = compute(x);
    return known[x];
  };
}

/** x ln x, which is 0 at 0. */
export const xLogX = remembering((x) => (x > 0 ? x * log(x) : 0));
const logGammaOfHalf = remembering((x) => logGamma(x / 2));

/** The log-likelihood of counts under their own frequencies. */
export function maxLogLikelihood(counts: Counts): number {
  let score = 0;
  let total = 0;
  for (let level = 0; level < counts.length; level++) {
    score += xLogX(counts[level]);
    total += counts[level];
  }
  return score - xLogX(total);
}

/**
 * The log marginal likelihood of counts under a Dirichlet prior with `prior` on each level.
 * With the default it is minus the length of the adaptive Krichevsky-Trofimov code.
 */
export function logEvidence(counts: Counts, prior = 0.5): number {
  const empty = logGammaOfHalf(2 * prior);
  let score = 0;
  let total = 0;
  for (let level = 0; level < counts.length; level++) {
    if (counts[level] <= 0) continue;
    score += logGammaOfHalf(2 * (counts[level] + prior)) - empty;
    total += counts[level];
  }
  return score + logGammaOfHalf(2 * counts.length * prior) - logGammaOfHalf(2 * (total + counts.length * prior));
}
