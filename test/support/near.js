/** Asserts that two numbers differ by at most `tolerance`. */
export function near(t, found, wanted, tolerance, message = '') {
  t.ok(Math.abs(found - wanted) <= tolerance, `${message} ${found} is within ${tolerance} of ${wanted}`.trim());
}
