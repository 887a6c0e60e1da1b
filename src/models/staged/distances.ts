// The eight distances between distributions of Carli (2021, Eqs. 3.17 to 3.24). Zeros may give Infinity, but never NaN.

export type Distance = (p: Float64Array, q: Float64Array) => number;

/** The sum of a term over the levels that either distribution allows. */
function total(p: Float64Array, q: Float64Array, term: (p: number, q: number) => number): number {
  let value = 0;
  for (let level = 0; level < p.length; level++) if (p[level] + q[level] > 0) value += term(p[level], q[level]);
  return value;
}

const manhattan: Distance = (p, q) => total(p, q, (a, b) => Math.abs(a - b));
const renyi: Distance = (p, q) => Math.log(total(p, q, (a, b) => (a * a) / b));
const largestRatio: Distance = (p, q) =>
  p.reduce((most, share, level) => (share > 0 ? Math.max(most, share / q[level]) : most), 0);

/** The two divergences are made symmetric by adding both directions. Rényi's is of order 2. */
export const DISTANCES = {
  kl: (p, q) => total(p, q, (a, b) => (a - b) * Math.log(a / b)),
  euclidean: (p, q) => Math.sqrt(total(p, q, (a, b) => (a - b) ** 2)),
  manhattan,
  'total-variation': (p, q) => manhattan(p, q) / 2,
  hellinger: (p, q) => Math.sqrt(total(p, q, (a, b) => (Math.sqrt(a) - Math.sqrt(b)) ** 2) / 2),
  bhattacharyya: (p, q) => -Math.log(total(p, q, (a, b) => Math.sqrt(a * b))),
  renyi: (p, q) => renyi(p, q) + renyi(q, p),
  'chan-darwiche': (p, q) => Math.log(largestRatio(p, q) * largestRatio(q, p)),
} satisfies Record<string, Distance>;

export type DistanceName = keyof typeof DISTANCES;
