/** The exports that serve context maps. assembly/learn/maps.ts describes them. */
export interface MapExports {
  /** Samples the latest records anew, and gives each field that has none a proposed plan. */
  takeSample(mostItems: number): void;
  proposedFields(): number;
  canTakeMap(field: number): 0 | 1;
  openMapTarget(field: number): number;
  rowsWithin(share: number): number;
  proposedParent(context: number, index: number): number;
  symbolsAddress(): number;
  hashRows(first: number, second: number, third: number): number;
  levelsAddress(): number;
  numberRows(keys: number, count: number): number;
  scoreLevels(count: number): number;
  proposeMap(field: number, stages: number, first: number, second: number, third: number): void;
  /** Sets the stage that the encoder names when the context with this hash first occurs. */
  assignStage(context: number, stage: number): void;
  proposalsAddress(): number;
  proposalBytes(): number;
}
