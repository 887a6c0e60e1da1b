// `bnstream/causal`: from records to summaries, and from summaries to graphs and effects.
export { independenceTest } from './discovery/choose-test.ts';
export { discover, discoverWindow, type MethodOptions, type WindowGraph } from './discovery/discover.ts';
export { fci } from './discovery/fci.ts';
export type { IndependenceTest, TestName } from './discovery/independence.ts';
export type { Arrow, KnowledgeOptions } from './discovery/knowledge.ts';
export type { Discovery, GraphKind, Learner, LearnOptions } from './discovery/learner.ts';
export { pc } from './discovery/pc.ts';
export { toDot } from './graph/drawing.ts';
export { type Edge, type EdgeType, Graph } from './graph/graph.ts';
export { toSvg } from './graph/svg.ts';
export { type Source, type StreamOptions, tables, windows } from './input.ts';
export { type ReadOptions, readTable } from './records/read.ts';
export { jsonRecords } from './records/reader/json.ts';
export type { Column, FieldType, Table } from './records/table.ts';
export { Moments } from './stats/moments.ts';
export { Random } from './stats/random.ts';
export { Summary, type SummaryJson, summarize, type Variable } from './stats/summary.ts';
export type { FieldNote, SummaryWindow, WindowOptions, WindowRange } from './stats/windows/windower.ts';
