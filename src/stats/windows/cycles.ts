import FFT from 'fft.js';
import { centre } from './series.ts';

const MAX_BINS = 16_384;
const MAX_CYCLES = 10;
/** Slower movements count as trend. */
const LEAST_REPEATS = 2.3;
/** The spectrum's noise level is the median of this many neighbouring points. */
const NEIGHBOURS = 128;
/** Noise passes this multiple of its median about once in a million points. */
const PEAK = 30;

interface Peak {
  /** Cycles in the whole stretch. */
  repeats: number;
  strength: number;
}

/** The means of the values in even steps of the clock. */
function onGrid(values: Float64Array, bins: Int32Array, length: number): Float64Array {
  const sums = new Float64Array(length);
  const counts = new Float64Array(length);
  for (let row = 0; row < bins.length; row++) {
    if (bins[row] < 0) continue;
    sums[bins[row]] += values[row];
    counts[bins[row]]++;
  }
  return centre(sums.map((sum, bin) => sum / counts[bin]));
}

/** The narrow peaks of a periodogram with a Hann window. */
function peaksOf(grid: Float64Array, taper: Float64Array, transform: FFT): Peak[] {
  const input = new Float64Array(transform.size);
  for (let bin = 0; bin < grid.length; bin++) input[bin] = grid[bin] * taper[bin];
  const output = new Float64Array(2 * transform.size);
  transform.realTransform(output, input);
  const power = new Float64Array(transform.size / 2);
  for (let point = 0; point < power.length; point++) power[point] = output[2 * point] ** 2 + output[2 * point + 1] ** 2;
  const peaks: Peak[] = [];
  for (let start = 0; start < power.length; start += NEIGHBOURS) {
    const near = power.slice(start, start + NEIGHBOURS).sort();
    const noise = near[near.length >> 1];
    for (let point = start; point < start + near.length; point++) {
      if (!(power[point] > PEAK * noise && power[point] > power[point - 1] && power[point] >= power[point + 1]))
        continue;
      // The top of a parabola through three logarithms places the peak between the points.
      const [before, top, after] = [-1, 0, 1].map((step) => Math.log(power[point + step]));
      const exact = point + (before - after) / (2 * (before - 2 * top + after));
      peaks.push({ repeats: (exact * grid.length) / transform.size, strength: power[point] / noise });
    }
  }
  return peaks;
}

/**
 * The periods, in units of the clock and strongest first, with which any of the series repeats. The series should have
 * their own last value regressed out, so that a slow wander is not taken for a cycle.
 */
export function findPeriods(series: readonly Float64Array[], clock: Float64Array): number[] {
  const ticks = Float64Array.from(new Set(clock.filter(Number.isFinite))).sort();
  if (ticks.length < 64 || series.length === 0) return [];
  const length = Math.min(ticks.length, MAX_BINS);
  const step = (ticks[ticks.length - 1] - ticks[0]) / (length - 1);
  const bins = Int32Array.from(clock, (time) => (Number.isNaN(time) ? -1 : Math.round((time - ticks[0]) / step)));
  const taper = Float64Array.from({ length }, (_, bin) => Math.sin((Math.PI * (bin + 0.5)) / length) ** 2);
  const transform = new FFT(2 ** Math.ceil(Math.log2(2 * length)));
  const peaks = series
    .flatMap((values) => peaksOf(onGrid(values, bins, length), taper, transform))
    .sort((first, second) => second.strength - first.strength);
  const chosen: number[] = [];
  for (const { repeats } of peaks) {
    const isNew = chosen.every((other) => Math.abs(other - repeats) > 0.9);
    if (isNew && repeats >= LEAST_REPEATS && chosen.length < MAX_CYCLES) chosen.push(repeats);
  }
  return chosen.map((repeats) => {
    // A whole number of steps is likely to be the true period, and it stays in phase however long the stream runs.
    const whole = Math.round(length / repeats);
    return step * (Math.abs(length / whole - repeats) < 0.005 ? whole : length / repeats);
  });
}
