import { isCategorical } from '../../records/columns.ts';
import { summarize } from '../../stats/summary.ts';
import type { SummaryWindow } from '../../stats/windows/windower.ts';
import { isWhole } from '../variables.ts';

/** Each entity becomes a column as long as the window, and a CTBN of more nodes is out of reach anyway. */
const MOST_ENTITIES = 200;

/** Turns a log of one state for several entities, such as `time,service,state`, into a field for each entity. */
export function entitiesAsFields(window: SummaryWindow): SummaryWindow {
  const { columns, rows, entities, times } = window.summary.sample;
  const names = [...new Set(entities)].filter((name) => name !== '').sort();
  const isLog = columns.length === 1 && isCategorical(columns[0]) && isWhole(window.summary);
  if (!isLog || !entities || names.length < 2 || names.length > MOST_ENTITIES) return window;
  const [state] = columns;
  const spread = names.map((name) => ({
    ...state,
    name,
    values: state.values.map((value, row) => (entities[row] === name ? value : Number.NaN)),
  }));
  const summary = summarize({ columns: spread, rows, times });
  const changes = summary.presence.map(({ count, constant }) => count > 0 && constant === undefined);
  const still = names.filter((_, index) => !changes[index]);
  return {
    ...window,
    summary: summary.select(names.filter((_, index) => changes[index])).dropUnusedLevels(),
    setAside: [...window.setAside, ...still.map((field) => ({ field, reason: 'never changes its state' }))],
  };
}
