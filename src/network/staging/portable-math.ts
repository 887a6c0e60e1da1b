// Math.log differs in its last bits between JavaScript engines. These functions use only + - * /, which IEEE 754 fixes,
// so that a search which compares scores makes the same choices, and an archive has the same bytes, everywhere.

const bytes = new DataView(new ArrayBuffer(8));
const TWO_TO_54 = 18014398509481984;
const HALF_LOG_TWO_PI = 0.9189385332046728;

/** The natural logarithm of a finite number, to about one part in 10^15. */
export function log(x: number): number {
  if (!(x > 0)) return x === 0 ? -Infinity : Number.NaN;
  bytes.setFloat64(0, x);
  const high = bytes.getUint32(0);
  if (high < 0x100000) return log(x * TWO_TO_54) - 54 * Math.LN2;
  let exponent = (high >>> 20) - 1023;
  bytes.setUint32(0, (high & 0xfffff) | 0x3ff00000);
  let mantissa = bytes.getFloat64(0);
  if (mantissa > Math.SQRT2) {
    mantissa /= 2;
    exponent++;
  }
  // ln m = 2 atanh((m - 1) / (m + 1)), and each term of the series is under 3% of the one before.
  const ratio = (mantissa - 1) / (mantissa + 1);
  const square = ratio * ratio;
  const tail = 1 / 11 + square * (1 / 13 + square * (1 / 15 + square * (1 / 17 + square / 19)));
  const series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square * tail))));
  return exponent * Math.LN2 + 2 * ratio * series;
}

/** ln Γ(x) for x > 0: Stirling's series, after stepping up to where it is good to 10^-14. */
export function logGamma(x: number): number {
  let shifted = x;
  let product = 1;
  while (shifted < 12) product *= shifted++;
  const square = 1 / (shifted * shifted);
  const series = 1 / 12 - square * (1 / 360 - square * (1 / 1260 - square * (1 / 1680 - square / 1188)));
  return (shifted - 0.5) * log(shifted) - shifted + HALF_LOG_TWO_PI + series / shifted - log(product);
}
