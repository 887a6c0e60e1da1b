// The table of fit methods. A new method adds its line here, and its options to `FitOptions`.
import { type DensityTreeOptions, densityTree } from './densities/density-tree.ts';
import { mixnet } from './densities/mixnet.ts';
import { type LdfmOptions, ldfm } from './forests/ldfm.ts';
import type { CommonFitOptions, FitMethod } from './method.ts';
import { type GlmfunkOptions, glmfunk } from './penalised/glmfunk.ts';
import { type MvarOptions, mvar } from './penalised/mvar.ts';
import { type StagedOptions, staged } from './staged/staged.ts';
import { type CstreeOptions, cstree } from './trees/cstree.ts';
import { pcart } from './trees/pcart.ts';
import { type PctOptions, pct } from './trees/pct.ts';
import { type TreeOptions, table } from './trees/table.ts';

/** The options of `fitModel`. Each method reads its own and ignores the rest. */
export interface FitOptions
  extends CommonFitOptions,
    TreeOptions,
    PctOptions,
    CstreeOptions,
    StagedOptions,
    LdfmOptions,
    GlmfunkOptions,
    MvarOptions,
    DensityTreeOptions {}

const BY_NAME = {
  table,
  pcart,
  pct,
  cstree,
  staged,
  ldfm,
  'density-tree': densityTree,
  mixnet,
  glmfunk,
  mvar,
};

/** The name of a way to fit a model. */
export type MethodName = keyof typeof BY_NAME;

export const METHODS: Record<MethodName, FitMethod<unknown, FitOptions>> = BY_NAME;

export const METHOD_NAMES = Object.keys(METHODS) as readonly MethodName[];
