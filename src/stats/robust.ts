// Scale and correlation that outliers cannot decide.
import { dot } from './linear.ts';

/** Makes Qn estimate the standard deviation of normal data (Rousseeuw and Croux 1993). */
const NORMAL_CONSISTENCY = 2.2219;

/** Qn: a multiple of the k-th smallest gap between two values, where k is the number of pairs in just over half. */
export function qn(values: ArrayLike<number>): number {
  const sorted = Float64Array.from(values).sort();
  const { length } = sorted;
  if (length < 2) return 0;
  const half = Math.floor(length / 2) + 1;
  const rank = (half * (half - 1)) / 2;
  // The shortest half holds that many gaps by itself, so its span bounds the answer whatever the outliers are.
  let [low, high] = [0, Infinity];
  for (let start = 0; start + half <= length; start++) high = Math.min(high, sorted[start + half - 1] - sorted[start]);
  // Bisection. Two pointers count the gaps up to a pivot without listing them, and the bounds move to real gaps.
  while (low < high) {
    const middle = low + (high - low) / 2;
    const pivot = middle < high ? middle : low;
    let [count, below, above] = [0, 0, Infinity];
    for (let start = 0, end = 0; end < length; end++) {
      while (sorted[end] - sorted[start] > pivot) start++;
      count += end - start;
      if (sorted[end] - sorted[start] > below) below = sorted[end] - sorted[start];
      if (start > 0 && sorted[end] - sorted[start - 1] < above) above = sorted[end] - sorted[start - 1];
    }
    if (count >= rank) high = below;
    else low = above;
  }
  return NORMAL_CONSISTENCY * high;
}

/** The Qn correlation (Kalisch and Bühlmann 2007, eq. 6). It is NaN where ties make a scale 0. */
export function qnCorrelation(x: Float64Array, y: Float64Array, scaleX = qn(x), scaleY = qn(y)): number {
  if (scaleX === 0 || scaleY === 0) return Number.NaN;
  const ofSum = qn(x.map((value, row) => value / scaleX + y[row] / scaleY)) ** 2;
  const ofDifference = qn(x.map((value, row) => value / scaleX - y[row] / scaleY)) ** 2;
  return (ofSum - ofDifference) / (ofSum + ofDifference);
}

/** Each value's rank, from 1. Equal values share the mean of their ranks. */
export function ranksOf(values: Float64Array): Float64Array {
  const order = [...values.keys()].sort((a, b) => values[a] - values[b]);
  const ranks = new Float64Array(values.length);
  for (let start = 0, end = 1; start < order.length; start = end++) {
    while (end < order.length && values[order[end]] === values[order[start]]) end++;
    for (let place = start; place < end; place++) ranks[order[place]] = (start + end + 1) / 2;
  }
  return ranks;
}

/** Spearman's correlation, on the scale of Pearson's for normal data. It is 0 for a constant. */
export function rankCorrelation(x: Float64Array, y: Float64Array): number {
  const [first, second] = [x, y].map((values) => ranksOf(values).map((rank) => rank - (values.length + 1) / 2));
  const scale = Math.sqrt(dot(first, first) * dot(second, second));
  return scale > 0 ? 2 * Math.sin((Math.PI / 6) * (dot(first, second) / scale)) : 0;
}
