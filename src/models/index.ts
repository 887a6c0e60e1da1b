// bnstream/models: compact models of how a record's fields depend on each other.
export type { ModelField, Values } from './fields.ts';
export { type FitInput, fitModel } from './fit.ts';
export { fit, type StreamFitOptions, type WindowModel } from './fit-windows.ts';
export { type FieldScore, FittedModel, type FittedModelJson, type Prediction } from './fitted-model.ts';
export { type HeldOut, testHeldOut } from './held-out.ts';
export type { FitOptions, MethodName } from './methods.ts';
