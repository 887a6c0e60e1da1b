import { ctbn } from './ctbn/ctbn.ts';
import { dcd } from './descent/dcd.ts';
import { gcd } from './descent/gcd.ts';
import { dna } from './dna.ts';
import { eqvar } from './eqvar.ts';
import { fci } from './fci.ts';
import { fciBsc } from './fci-bsc.ts';
import { ges } from './ges.ts';
import { gfci } from './gfci.ts';
import { hillClimbing } from './hill-climbing.ts';
import { iges, igfci } from './iges.ts';
import { layeredLasso } from './layers/lasso.ts';
import type { Learner } from './learner.ts';
import { lfci } from './lfci.ts';
import { mdag } from './mdag/mdag.ts';
import { pc } from './pc.ts';
import { podag } from './podag.ts';
import { rpc } from './rpc.ts';

/** The learners, by their names in `discover --method`. */
export const METHODS: Readonly<Record<string, Learner>> = {
  pc,
  fci,
  ges,
  hc: hillClimbing,
  podag,
  rpc,
  lfci,
  dna,
  eqvar,
  gfci,
  'fci-bsc': fciBsc,
  iges,
  igfci,
  gcd,
  dcd,
  lasso: layeredLasso,
  ctbn,
  mdag,
};
