// Distribution functions, from stdlib's special functions. Upper tails have their own functions where tests need
// small p-values, which `1 - cdf` would round to zero.
import betainc from '@stdlib/math-base-special-betainc';
import erfc from '@stdlib/math-base-special-erfc';
import erfcinv from '@stdlib/math-base-special-erfcinv';
import gammainc from '@stdlib/math-base-special-gammainc';
import gammaincinv from '@stdlib/math-base-special-gammaincinv';
import gammaln from '@stdlib/math-base-special-gammaln';

/** The natural logarithm of the gamma function. */
export function logGamma(x: number): number {
  return gammaln(x);
}

/** P(Z ≤ z) for a standard normal Z. The upper tail is `normalCdf(-z)`. */
export function normalCdf(z: number): number {
  return erfc(-z / Math.SQRT2) / 2;
}

/** The inverse of `normalCdf`. */
export function normalQuantile(probability: number): number {
  return 0 - Math.SQRT2 * erfcinv(2 * probability);
}

/** P(X ≤ x) for a chi-square X. */
export function chiSquareCdf(x: number, degrees: number): number {
  if (x <= 0) return 0;
  return degrees === 0 || x === Infinity ? 1 : gammainc(x / 2, degrees / 2);
}

/** P(X ≥ x) for a chi-square X: the p-value of the statistic x. */
export function chiSquareTail(x: number, degrees: number): number {
  if (x <= 0) return 1;
  return degrees === 0 || x === Infinity ? 0 : gammainc(x / 2, degrees / 2, true, true);
}

/** The inverse of `chiSquareCdf`. */
export function chiSquareQuantile(probability: number, degrees: number): number {
  return degrees === 0 ? 0 : 2 * gammaincinv(probability, degrees / 2);
}

/** P(T ≤ t) for Student's T. The upper tail is `tCdf(-t, degrees)`. */
export function tCdf(t: number, degrees: number): number {
  const tail = betainc(degrees / (degrees + t * t), degrees / 2, 0.5) / 2;
  return t > 0 ? 1 - tail : tail;
}

/** P(X ≤ x) for a beta X. */
export function betaCdf(x: number, a: number, b: number): number {
  return betainc(Math.min(Math.max(x, 0), 1), a, b);
}
