import { BnstreamError } from '../errors.ts';
import { numberColumn } from '../records/columns.ts';
import { readTable } from '../records/read.ts';
import { Random } from '../stats/random.ts';
import { type Summary, summarize } from '../stats/summary.ts';
import { type SettingValue, settingsOf, toNumber } from './evidence.ts';
import { POLICIES, type PolicyName } from './policies.ts';
import { type Advice, type AdviceOptions, checkOptions, Posterior } from './posterior.ts';

/** The options of a {@link BackdoorBandit}. */
export interface BanditOptions extends AdviceOptions {
  /** Default `thompson`. */
  policy?: PolicyName;
  /** How many of the latest observed records it keeps, and as many trials. Default 10,000. */
  memory?: number;
  /** How many decisions may await their rewards. Past that the oldest is forgotten. Default 100,000. */
  maxPending?: number;
}

/** What to try next: set `field` to `value`, and pass `id` to `update` with the outcome. */
export interface Decision {
  id: string;
  /** As in `cache=true`. */
  arm: string;
  field: string;
  value: SettingValue;
}

/** A record's values by their dotted names, and the setting that was tried in it, if any. */
interface Entry {
  values: Record<string, SettingValue>;
  tried?: string;
}

/** The saved form of a {@link BackdoorBandit}. */
export interface BanditJson {
  version: 1;
  options: BanditOptions;
  entries: Entry[];
  /** How many of the entries the graph was last learned from. */
  learned: number;
  decisions: number;
  pending: Decision[];
}

function flatten(record: object, prefix = ''): [string, SettingValue][] {
  return Object.entries(record).flatMap(([key, value]): [string, SettingValue][] => {
    if (typeof value === 'string' || typeof value === 'boolean' || Number.isFinite(value))
      return [[prefix + key, value]];
    return typeof value === 'object' && value && !Array.isArray(value) ? flatten(value, `${prefix}${key}.`) : [];
  });
}

/**
 * The Bayesian back-door bandit (Huang and Zhou 2023): it starts from what observed records say of each arm, once
 * their confounding is taken out, and so needs few trials. Choosing and updating are separate calls.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { BackdoorBandit } from 'bnstream/bandit';
 *
 * let bandit = new BackdoorBandit({ arms: { pool: [2, 8] }, reward: 'ms', minimize: true });
 * for (let request = 0; request < 40; request++) {
 *   const { id, value } = bandit.choose();
 *   bandit = BackdoorBandit.fromJSON(JSON.parse(JSON.stringify(bandit))); // a restart loses nothing
 *   bandit.update(id, { ms: 80 / value + (request % 5) });
 * }
 * assert.equal(bandit.advise().suggest, 'pool=8');
 * ```
 */
export class BackdoorBandit {
  readonly #options: BanditOptions;
  readonly #pending = new Map<string, Decision>();
  #entries: Entry[] = [];
  #learned = 0;
  #decisions = 0;
  /** Learned from the first `#learned` entries, with the later trials added. */
  #posterior?: Posterior;

  constructor(options: BanditOptions) {
    checkOptions(options);
    const { policy = 'thompson', memory = 1, maxPending = 1 } = options;
    if (!Object.hasOwn(POLICIES, policy)) {
      throw new BnstreamError('BAD_OPTION', `Unknown policy "${policy}": use ${Object.keys(POLICIES).join(', ')}`);
    }
    const limit = [memory, maxPending].find((value) => !(Number.isInteger(value) && value > 0));
    if (limit !== undefined)
      throw new BnstreamError('BAD_OPTION', `A limit must be a positive integer, not "${limit}"`);
    this.#options = structuredClone(options);
  }

  /** Restores a bandit, which then makes the choices that the saved one would have made. */
  static fromJSON({ version, options, entries, learned, decisions, pending }: BanditJson): BackdoorBandit {
    if (version > 1)
      throw new BnstreamError('NEWER_VERSION', `The bandit was saved as version ${version}: upgrade bnstream`);
    if (version !== 1 || ![entries, pending].every(Array.isArray) || ![learned, decisions].every(Number.isInteger)) {
      throw new BnstreamError('BAD_DATA', 'This is not a saved bandit: pass what toJSON() returned');
    }
    const bandit = new BackdoorBandit(options);
    bandit.#entries = [...entries];
    bandit.#learned = learned;
    bandit.#decisions = decisions;
    for (const decision of pending) bandit.#pending.set(decision.id, decision);
    return bandit;
  }

  /** Takes a record of the system left to itself or, when `tried` names a setting, of a trial that others chose. */
  observe(record: object, tried?: string): void {
    const entry = this.#entryOf(record);
    if (
      tried !== undefined &&
      !(settingsOf(this.#options.arms).includes(tried) && Object.hasOwn(entry.values, tried))
    ) {
      throw new BnstreamError('BAD_DATA', `A trial of "${tried}" needs it to be a setting, and a field of the record`);
    }
    this.#add({ ...entry, tried });
  }

  /** Picks the arm to try next. Any number of decisions may be open at once. */
  choose(): Decision {
    const { policy = 'thompson', minimize, seed = 1, maxPending = 100_000 } = this.#options;
    const { arms, isBinary } = this.#current();
    const step = ++this.#decisions;
    // Each decision has its own seed, so the saved state needs no generator in it.
    const random = new Random(seed * 2 ** 24 + step);
    const beliefs = arms.map(({ belief }) => belief);
    const turn = { step: Math.max(step, 2), sign: minimize ? -1 : 1, isBinary, random };
    const { name, field, value } = arms[POLICIES[policy](beliefs, turn)];
    const decision = { id: String(step), arm: name, field, value: this.#asWritten(field, value) };
    this.#pending.set(decision.id, decision);
    this.#pending.delete(String(step - maxPending));
    return { ...decision };
  }

  /** Takes the outcome of a decision, at any time and in any order. The record needs the reward, not the setting. */
  update(id: string, record: object): void {
    const decision = this.#pending.get(String(id));
    if (!decision) {
      throw new BnstreamError(
        'BAD_DATA',
        `No decision "${id}" awaits a reward: it was never made, is updated or is too old`,
      );
    }
    const { field, value } = decision;
    const { values } = this.#entryOf(record);
    if (Object.hasOwn(values, field) && `${values[field]}` !== `${value}`) {
      throw new BnstreamError(
        'BAD_DATA',
        `Decision "${id}" set ${decision.arm}, but the record has "${values[field]}"`,
      );
    }
    this.#pending.delete(decision.id);
    this.#add({ values: { ...values, [field]: value }, tried: field });
    // Learning here, not at the next choice, keeps it off the path of a waiting request.
    this.#current();
  }

  /** Each arm's mean, interval and chance of being best. */
  advise(): Advice {
    return this.#current().advise();
  }

  toJSON(): BanditJson {
    return {
      version: 1,
      options: this.#options,
      entries: [...this.#entries],
      learned: this.#learned,
      decisions: this.#decisions,
      pending: [...this.#pending.values()],
    };
  }

  #entryOf(record: object): Entry {
    const { reward } = this.#options;
    const values = Object.fromEntries(flatten(record ?? {}));
    if (Number.isNaN(toNumber(values[reward]))) {
      throw new BnstreamError(
        'BAD_DATA',
        `The reward "${reward}" must be a number, or true or false, not "${values[reward]}"`,
      );
    }
    return { values: { ...values, [reward]: toNumber(values[reward]) } };
  }

  #add(entry: Entry): void {
    this.#entries.push(entry);
    if (this.#posterior && !this.#count(this.#posterior, entry)) this.#posterior = undefined;
    if (this.#entries.length > 3 * this.#memory) this.#startAfresh();
  }

  get #memory(): number {
    return this.#options.memory ?? 10_000;
  }

  #count(posterior: Posterior, { values, tried }: Entry): boolean {
    return tried === undefined || posterior.addTrial(tried, values[tried], Number(values[this.#options.reward]));
  }

  /** The posterior. The graph is learned again whenever the records have grown by a quarter, or later a twentieth. */
  #current(): Posterior {
    const fresh = this.#entries.length - this.#learned;
    if (fresh > Math.max(Math.min(this.#learned / 4, 100), this.#learned / 20)) this.#startAfresh();
    if (this.#posterior) return this.#posterior;
    const posterior = new Posterior(this.#summary(), this.#options);
    if (this.#entries.slice(this.#learned).every((entry) => this.#count(posterior, entry))) this.#posterior = posterior;
    else this.#startAfresh();
    return this.#current();
  }

  /** Forgets the oldest entries, and marks all others to be learned from. */
  #startAfresh(): void {
    const room = { observed: this.#memory, trials: this.#memory };
    this.#entries = this.#entries
      .reverse()
      .filter(({ tried }) => room[tried === undefined ? 'observed' : 'trials']-- > 0)
      .reverse();
    this.#learned = this.#entries.length;
    this.#posterior = undefined;
  }

  #summary(): Summary {
    const entries = this.#entries.slice(0, this.#learned);
    const { columns, rows } = readTable(entries.map(({ values }) => values));
    const unseen = [...settingsOf(this.#options.arms), this.#options.reward]
      .filter((name) => !columns.some((column) => column.name === name))
      .map((name) => numberColumn(name, new Float64Array(rows).fill(Number.NaN)));
    const intervened = entries.map(({ tried }) => (tried === undefined ? [] : [tried]));
    return summarize({ columns: [...columns, ...unseen], rows, intervened });
  }

  /** A value with the type that the records gave it, which a table does not keep. */
  #asWritten(field: string, value: SettingValue): SettingValue {
    if (!Array.isArray(this.#options.arms)) return value;
    return this.#entries.find(({ values }) => `${values[field]}` === `${value}`)?.values[field] ?? value;
  }
}
