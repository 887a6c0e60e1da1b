// A parsimonious context tree for each field, over the fields before it (Eggeling, Grosse and Koivisto 2019, §7.8).
import { countContexts } from '../contexts.ts';
import { coded, type Dataset } from '../dataset.ts';
import { type CommonFitOptions, type FitMethod, parameterPenalty } from '../method.ts';
import { predecessors } from '../network-search.ts';
import { informativeParents } from './parents.ts';
import { deepestPct } from './pct-search.ts';
import { pooledView } from './pooled-view.ts';
import { throughViews } from './tree.ts';
import { categoricalResponse, fillTree, openTrees, type TreeNetwork, treeFit } from './tree-network.ts';

export interface PctOptions extends CommonFitOptions {
  /** `pct`: takes a field's nearest predecessors, as for the letters of a code, and not the most informative. */
  nearest?: boolean;
}

/** A parent with more levels than this has them pooled into `POOLED_LEVELS` classes. */
const MAX_LEVELS = 6;
const POOLED_LEVELS = 4;

/** The field's own past, then the fields to its left from right to left, then the past of the others. */
function nearestFirst(data: Dataset, position: number): number[] {
  const { fields, children } = data;
  const rank = (index: number): number => {
    const { field, lag } = fields[index];
    return lag === 0 ? 1 : 2 * Number(field !== fields[children[position]].field);
  };
  return predecessors(data, children, position)
    .filter((field) => fields[field].levels.length > 1)
    .sort((a, b) => rank(a) - rank(b) || fields[a].lag - fields[b].lag || b - a);
}

export const pct: FitMethod<TreeNetwork, PctOptions> = {
  numbers: 'binned',
  maxLevels: 64,
  fit(data, options, work) {
    const { maxParents: depth = 5, nearest } = options;
    const trees = data.children.map((child, position) => {
      const share = work.share(data.children.length - position);
      const candidates = nearestFirst(data, position);
      const choice = { candidates, most: depth, maxContexts: 2 ** 14 };
      const chosen =
        nearest || candidates.length <= depth ? [] : informativeParents(data, child, choice, share.share(2));
      const views = [...new Set([...candidates.filter((field) => chosen.includes(field)), ...candidates])]
        .slice(0, depth)
        .map((field) => {
          const { length } = data.fields[field].levels;
          return pooledView(data, child, field, length > MAX_LEVELS ? POOLED_LEVELS : length, share);
        });
      const contexts = countContexts(coded(data, child), views, data.weights);
      const { tree } = deepestPct(contexts, (contexts.width - 1) * parameterPenalty(options, data.total), share);
      return fillTree(data, child, throughViews(tree, views), categoricalResponse(data, child));
    });
    return treeFit(trees);
  },
  open: openTrees,
};
