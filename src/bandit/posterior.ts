import { argMax, sum } from '../arrays.ts';
import { BnstreamError } from '../errors.ts';
import type { KnowledgeOptions } from '../graph/knowledge.ts';
import { valueAt } from '../records/columns.ts';
import { Random } from '../stats/random.ts';
import type { Summary } from '../stats/summary.ts';
import { type Mixture, weaken } from './beliefs.ts';
import { DiscreteModel } from './discrete.ts';
import { type Arms, Evidence, numbersOf, type SettingValue, settingsOf } from './evidence.ts';
import { GaussianModel } from './gaussian.ts';
import { isContinuous } from './levels.ts';
import { members } from './parents.ts';
import type { RewardModel } from './reward-model.ts';
import { Setting } from './setting.ts';
import { learnStructure, MAX_EXACT, MAX_VARIABLES, relevantVariables } from './structure.ts';

/** What the bandit may set, and what for. */
export interface AdviceOptions extends Pick<KnowledgeOptions, 'tiers' | 'forbidden'> {
  /** The settings, as `['cache', 'pool']`, or with the values to try, as `{ cache: [true, false] }`. */
  arms: Arms;
  /** The field to raise: a number, or true or false. */
  reward: string;
  /** Whether a lower reward is better, as for latency. Default false. */
  minimize?: boolean;
  /** By default `gaussian` when the settings and the reward are continuous and all fields are numbers. */
  model?: 'discrete' | 'gaussian';
  /** How to average over graphs. By default `exact` up to 12 fields. */
  structure?: 'exact' | 'mcmc';
  /** The most trials that the observed records may be worth, since a hidden cause can bias them. Default 1,000. */
  maxPriorStrength?: number;
  /** Default 1. */
  seed?: number;
}

/** What is known of one arm. */
export interface ArmAdvice {
  /** As in `cache=1`. */
  arm: string;
  mean: number;
  /** The central 95% credible interval of the mean. */
  interval: [number, number];
  probabilityBest: number;
  trials: number;
}

/** What is known of every arm. */
export interface Advice {
  arms: ArmAdvice[];
  /** The arm with the best mean. */
  suggest: string;
  /** The reward that the trials are estimated to have lost against the suggested arm. */
  regret: number;
  /** For each setting, the likeliest set of its causes, which the estimates adjust for. */
  adjustments: { setting: string; parents: string[]; probability: number }[];
  /** One for each arm whose trials contradict the observed records. */
  warnings: string[];
}

/** One arm, with the belief about its mean reward. */
export interface Arm {
  name: string;
  field: string;
  value: SettingValue;
  belief: Mixture;
  trials: number;
}

/** Parent sets less probable than this are left out of the mixtures. */
const MIN_WEIGHT = 1e-4;
const DRAWS = 4000;

const armName = (field: string, value: SettingValue): string => `${field}=${value}`;

/** Refuses options that can never work, before any record is read. */
export function checkOptions({ arms, reward, model, structure, maxPriorStrength = 1 }: AdviceOptions): void {
  const settings = arms ? settingsOf(arms) : [];
  const faults: [boolean, string][] = [
    [settings.length === 0, 'The bandit needs at least one setting in "arms"'],
    [
      settings.length >= MAX_VARIABLES,
      `The bandit takes at most ${MAX_VARIABLES - 1} settings, not ${settings.length}`,
    ],
    [new Set(settings).size < settings.length, `The settings "${settings}" repeat a field: name each once`],
    [typeof reward !== 'string', 'The bandit needs the name of a field in "reward"'],
    [settings.includes(reward), `The field "${reward}" is both a setting and the reward: choose one`],
    [![undefined, 'discrete', 'gaussian'].includes(model), `Unknown model "${model}": use discrete or gaussian`],
    [![undefined, 'exact', 'mcmc'].includes(structure), `Unknown structure "${structure}": use exact or mcmc`],
    [!(maxPriorStrength > 0), `The prior strength must be positive, not "${maxPriorStrength}"`],
  ];
  const fault = faults.find(([isFault]) => isFault);
  if (fault) throw new BnstreamError('BAD_OPTION', fault[1]);
}

function modelOf(evidence: Evidence, options: AdviceOptions): RewardModel {
  const { columns, settings, reward } = evidence;
  const declared = Array.isArray(options.arms) ? [] : Object.values(options.arms);
  const isLinear = (): boolean =>
    [...settings, reward].every((node) => isContinuous(columns[node])) &&
    columns.every((column) => column.levels.length <= 2 || numbersOf(column));
  const isGaussian = options.model ? options.model === 'gaussian' : isLinear();
  return isGaussian ? new GaussianModel(evidence, declared) : new DiscreteModel(evidence, declared);
}

/** The posterior of every arm, from observed records and trials together. */
export class Posterior {
  /** Whether the rewards so far are all 0 or 1. */
  readonly isBinary: boolean;
  readonly #settings: readonly Setting[];
  readonly #centre: number;
  readonly #warnings: string[];
  readonly #options: AdviceOptions;

  constructor(summary: Summary, options: AdviceOptions) {
    checkOptions(options);
    let evidence = new Evidence(summary, options);
    if (evidence.variables.length > MAX_EXACT || evidence.variables.some(({ lag }) => lag > 0)) {
      evidence = new Evidence(summary, options, relevantVariables(evidence, modelOf(evidence, options)));
    }
    const model = modelOf(evidence, options);
    const structure = learnStructure(evidence, model, options);
    this.isBinary = evidence.isBinary && model instanceof DiscreteModel;
    this.#centre = evidence.centre;
    this.#options = options;
    this.#settings = evidence.settings.map((node, index) => {
      const likely = [...structure[index].parents].filter(([, weight]) => weight >= MIN_WEIGHT);
      const total = sum(likely.map(([, weight]) => weight));
      const components = likely.map(([set, weight]) => ({
        parents: members(set).map((parent) => evidence.variables[parent].name),
        weight: weight / total,
        priors: model
          .priors(index, members(set), structure)
          .map((prior) => weaken(prior, options.maxPriorStrength ?? 1000)),
      }));
      const setting = new Setting(evidence.variables[node].name, model.choices[index], components, this.isBinary);
      for (let row = 0; row < evidence.rows; row++) {
        const value = evidence.isSet(node, row) ? valueAt(evidence.columns[node], row) : undefined;
        if (value !== undefined) setting.addTrial(value, evidence.rewards[row], evidence.weights[row]);
      }
      return setting;
    });
    if (this.#settings.every(({ values }) => values.length === 0)) {
      const fields = settingsOf(options.arms).join('", "');
      throw new BnstreamError(
        'BAD_DATA',
        `No record has both a reward and a value of "${fields}", so there are no arms`,
      );
    }
    const shown = (reward: number): number => Number((reward + this.#centre).toPrecision(3));
    this.#warnings = this.#settings.flatMap((setting) =>
      setting.dropContradictedPriors().map(({ arm, expected, found }) => {
        const trials = `The trials of ${armName(setting.field, setting.values[arm])} average ${shown(found)}`;
        return `${trials}, but the observed records promised ${shown(expected)}: a cause is not logged or the system has changed, so only trials count for this setting`;
      }),
    );
  }

  get arms(): Arm[] {
    return this.#settings.flatMap(({ field, values, beliefs, trials }) =>
      values.map((value, arm) => ({
        name: armName(field, value),
        field,
        value,
        belief: beliefs[arm],
        trials: trials[arm].count,
      })),
    );
  }

  /** Counts a trial without looking at the graph again. It tells whether the trial fits the model as it stands. */
  addTrial(field: string, value: SettingValue, reward: number): boolean {
    if (this.isBinary && reward !== 0 && reward !== 1) return false;
    return this.#settings.find((setting) => setting.field === field)?.addTrial(value, reward - this.#centre) ?? true;
  }

  advise(): Advice {
    const { arms } = this;
    const sign = this.#options.minimize ? -1 : 1;
    const random = new Random(this.#options.seed);
    const wins = arms.map(() => 0);
    for (let draw = 0; draw < DRAWS; draw++) wins[argMax(arms.map(({ belief }) => sign * belief.draw(random)))]++;
    const best = arms[argMax(arms.map(({ belief }) => sign * belief.mean))];
    return {
      arms: arms.map(({ name, belief, trials }, index) => ({
        arm: name,
        mean: this.#centre + belief.mean,
        interval: [this.#centre + belief.quantile(0.025), this.#centre + belief.quantile(0.975)],
        probabilityBest: wins[index] / DRAWS,
        trials,
      })),
      suggest: best.name,
      regret: sum(arms.map(({ belief, trials }) => trials * Math.abs(best.belief.mean - belief.mean))),
      adjustments: this.#settings.map(({ field, components }) => {
        const { parents, weight } = components[argMax(components.map(({ weight }) => weight))];
        return { setting: field, parents: [...parents], probability: weight };
      }),
      warnings: this.#warnings,
    };
  }
}

/**
 * Says which value of which setting is best, by the Bayesian back-door bandit (Huang and Zhou 2023). Rows in which
 * a setting was set from outside are trials. The others give each arm a prior, adjusted for the setting's causes.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { advise } from 'bnstream/bandit';
 * import { readTable, summarize } from 'bnstream/causal';
 *
 * // The cache is mostly on when the load is high, so it looks harmful, but it helps at either load.
 * const counts = { 'low,off,1': 640, 'low,off,0': 160, 'low,on,1': 190, 'low,on,0': 10,
 *   'high,off,1': 40, 'high,off,0': 160, 'high,on,1': 320, 'high,on,0': 480 };
 * const rows = Object.entries(counts).map(([row, count]) => `${row}\n`.repeat(count));
 * const summary = summarize(readTable(`load,cache,ok\n${rows.join('')}`));
 * assert.equal(advise(summary, { arms: ['cache'], reward: 'ok' }).suggest, 'cache=on');
 * ```
 */
export function advise(summary: Summary, options: AdviceOptions): Advice {
  return new Posterior(summary, options).advise();
}
