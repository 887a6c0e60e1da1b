// Small measures of one or two columns, which pass over missing values.

export function meanOf(values: Float64Array): number {
  let [sum, count] = [0, 0];
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    sum += values[row];
    count++;
  }
  return count > 0 ? sum / count : 0;
}

export function subtract(from: Float64Array, values: Float64Array, times = 1): Float64Array {
  const rest = new Float64Array(from.length);
  for (let row = 0; row < rest.length; row++) rest[row] = from[row] - times * values[row];
  return rest;
}

/** The values less their mean, or less the mean of their group. A missing value becomes 0. */
export function centre(values: Float64Array, groups?: Float64Array): Float64Array {
  const groupCount = groups ? groups.reduce((most, group) => Math.max(most, group + 1), 0) : 1;
  const sums = new Float64Array(groupCount);
  const counts = new Float64Array(groupCount);
  for (let row = 0; row < values.length; row++) {
    if (Number.isNaN(values[row])) continue;
    sums[groups ? groups[row] : 0] += values[row];
    counts[groups ? groups[row] : 0]++;
  }
  const centred = new Float64Array(values.length);
  for (let row = 0; row < values.length; row++) {
    const group = groups ? groups[row] : 0;
    centred[row] = values[row] - sums[group] / counts[group] || 0;
  }
  return centred;
}
