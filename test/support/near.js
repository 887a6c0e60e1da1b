/** Asserts that two numbers, or those of two nested arrays in their order, differ by at most `tolerance`. */
export function near(t, found, wanted, tolerance, message = '') {
  const [ours, theirs] = [found, wanted].map((each) => [each].flat(Infinity));
  const isNear = ours.length === theirs.length && ours.every((value, at) => Math.abs(value - theirs[at]) <= tolerance);
  const title = `${message} ${ours.slice(0, 6)} is within ${tolerance} of ${theirs.slice(0, 6)}`;
  t.ok(isNear, title.trim(), isNear ? {} : { found, wanted });
}
