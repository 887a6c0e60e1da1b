import type { Learner } from './learner.ts';

/** The learners, by their names in `discover --method`. */
export const METHODS: Readonly<Record<string, Learner>> = {};
