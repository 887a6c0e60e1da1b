// What differs between the entities of one stream.
import { isCategorical } from '../../records/columns.ts';
import type { Column } from '../../records/table.ts';
import { quote } from '../../text.ts';
import { dot } from '../linear.ts';
import { centre, meanOf } from './series.ts';
import { MAX_ENTITIES } from './stack.ts';

/** With fewer rows an entity, taking out its mean would bias the effect of the past (Nickell 1981). */
const LEAST_ROWS_TO_CENTRE = 20;
const HINT_ROWS = 2000;
const HINT_FIELDS = 40;

/** One field's running mean in each entity. */
export class Baselines {
  readonly #overall: number;
  readonly #totals = new Map<string, { sum: number; count: number }>();

  constructor(values: Float64Array, entities: Column) {
    this.#overall = meanOf(values);
    this.offsets(values, entities);
  }

  /** Takes in more values, and returns how far each row's entity lies above the overall mean. */
  offsets(values: Float64Array, { values: groups, levels }: Column): Float64Array {
    if (this.#totals.size > MAX_ENTITIES) this.#totals.clear();
    const totals = levels.map((entity) => this.#totals.get(entity) ?? { sum: 0, count: 0 });
    for (const [group, entity] of levels.entries()) this.#totals.set(entity, totals[group]);
    for (let row = 0; row < values.length; row++) {
      if (Number.isNaN(values[row])) continue;
      totals[groups[row]].sum += values[row] - this.#overall;
      totals[groups[row]].count++;
    }
    return groups.map((group) => totals[group].sum / totals[group].count || 0);
  }
}

/** Whether entities have levels of their own in a field. Where they do in several, those fields look tied. */
export function differsByEntity(values: Float64Array, entities: Column): boolean {
  const count = new Set(entities.values).size;
  if (count < 2 || values.length < LEAST_ROWS_TO_CENTRE * count) return false;
  const [total, within] = [centre(values), centre(values, entities.values)].map((rest) => dot(rest, rest));
  return (values.length * (total - within)) / total > count + 6 * Math.sqrt(2 * count);
}

/** Whether a number lies far closer to the `earlier` record with the same label than to the record before. */
function followsLabel(values: Float64Array, groups: Float64Array, earlier: Int32Array): boolean {
  // A label that merely shifts a field would pass against the values as they are, and any label of a counter would
  // pass against the values less their labels' means.
  const [plain, centred] = [undefined, groups].map((each) => centre(values.subarray(0, HINT_ROWS), each));
  let [own, plainSteps, centredSteps] = [0, 0, 0];
  for (let row = 1; row < plain.length; row++) {
    if (earlier[row] < 0) continue;
    own += (centred[row] - centred[earlier[row]]) ** 2;
    plainSteps += (plain[row] - plain[row - 1]) ** 2;
    centredSteps += (centred[row] - centred[row - 1]) ** 2;
  }
  return own < 0.6 * Math.min(plainSteps, centredSteps);
}

function countFollowers(labels: Column, numbers: readonly Column[]): number {
  const groups = labels.values.slice(0, HINT_ROWS).map((group) => group + 1 || 0);
  const latest = new Map<number, number>();
  const earlier = Int32Array.from(groups, (group, row) => {
    const before = latest.get(group) ?? -1;
    latest.set(group, row);
    return before;
  });
  if (latest.size < 2 || groups.length < LEAST_ROWS_TO_CENTRE * latest.size) return 0;
  return numbers.filter(({ values }) => followsLabel(values, groups, earlier)).length;
}

/** Advice to give `--by`, when the records of several entities seem to take turns. */
export function suggestEntities(fields: readonly Column[]): string[] {
  const byName = fields.toSorted((first, second) => (first.name < second.name ? -1 : 1));
  const varying = byName.filter(({ values }) => new Set(values.subarray(0, 100)).size > 1);
  const numbers = varying.filter(({ type }) => type === 'number').slice(0, HINT_FIELDS);
  const [best] = varying
    .filter(isCategorical)
    .slice(0, HINT_FIELDS)
    .map((labels) => ({ name: labels.name, followers: countFollowers(labels, numbers) }))
    .sort((first, second) => second.followers - first.followers);
  if (!best || best.followers < Math.max(1, numbers.length / 3)) return [];
  return [`Each ${quote(best.name)} seems to have a past of its own: name that field with --by`];
}
