export { BackdoorBandit, type BanditJson, type BanditOptions, type Decision } from './bandit.ts';
export { type Estimate, type EvaluateOptions, type Evaluation, evaluate } from './evaluate.ts';
export type { Arms, SettingValue } from './evidence.ts';
export type { PolicyName } from './policies.ts';
export { type Advice, type AdviceOptions, type ArmAdvice, advise } from './posterior.ts';
export { evaluations, suggestions, type WindowResult } from './streams.ts';
