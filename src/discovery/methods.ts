import { fci } from './fci.ts';
import type { Learner } from './learner.ts';
import { pc } from './pc.ts';

/** The learners, by their names in `discover --method`. */
export const METHODS: Readonly<Record<string, Learner>> = {
  pc,
  fci,
};
