// Which edges have really come or gone. A learner's graphs of two windows of one system differ in their weak edges,
// so a difference counts only when the evidence for that edge has moved by far more than chance moves it.
import { independenceTest } from '../discovery/choose-test.ts';
import type { IndependenceTest, TestName } from '../discovery/independence.ts';
import type { Edge } from '../graph/graph.ts';
import { normalQuantile } from '../stats/distributions.ts';
import { variableName } from '../stats/summary.ts';
import type { SummaryWindow } from '../stats/windows/windower.ts';

/** In normal scores, whose differences have a standard deviation of √2. */
const MIN_MOVE = 5;
/** One earlier window may itself be the odd one, so a move against one alone must be larger. */
const LONE_MOVE = 6.5;
/** How many recent windows, besides the first and that of the last change, an edge's evidence is compared with. */
const RECENT = 3;
/** An edge that is learned, or not, in this many windows in a row is shown so, even if it is no news. */
const STEADY = 3;
const MAX_NEIGHBOURS = 8;

const endsOf = ({ from, to, lag }: Edge): string[] => [variableName(from, lag), to];
const keyOf = (edge: Edge): string => JSON.stringify(endsOf(edge).sort());

/** One window's evidence on any pair of variables. */
class Witness {
  readonly window: SummaryWindow;
  readonly #places: Map<string, number>;
  readonly #testName: TestName;
  #test?: IndependenceTest;

  constructor(window: SummaryWindow, testName: TestName) {
    this.window = window;
    this.#places = new Map(window.summary.variables.map(({ name }, place) => [name, place]));
    this.#testName = testName;
  }

  /** Whether it has the fields in the same form as another window, or lacks them only because they did not vary. */
  isComparable({ window }: Witness, { from, to }: Edge): boolean {
    const formIn = ({ summary }: SummaryWindow, field: string): boolean | undefined =>
      summary.variables.filter(({ name }) => name === field).map(({ isDifferenced }) => isDifferenced === true)[0];
    const isIdle = ({ setAside }: SummaryWindow, field: string): boolean =>
      setAside.every((note) => note.field !== field || /^(is constant|has no values)/.test(note.reason));
    return [from, to].every((field) => {
      const [ours, theirs] = [formIn(this.window, field), formIn(window, field)];
      return (
        ours === theirs ||
        (ours === undefined && isIdle(this.window, field)) ||
        (theirs === undefined && isIdle(window, field))
      );
    });
  }

  /** The normal score of the test that comes nearest to separating the ends. It stops at one under `floor`. */
  strength(edge: Edge, sets: readonly (readonly string[])[], floor = 0): number {
    const [x, y] = endsOf(edge).map((name) => this.#places.get(name));
    if (x === undefined || y === undefined) return 0;
    this.#test ??= independenceTest(this.window.summary, { test: this.#testName });
    let least = Infinity;
    for (const set of sets) {
      const given = set.flatMap((name) => this.#places.get(name) ?? []);
      if (given.length > (this.#test.maxGiven ?? Infinity)) continue;
      least = Math.min(least, -normalQuantile(Math.max(this.#test.pValue?.(x, y, given) ?? 1, 1e-300) / 2));
      if (least < floor) break;
    }
    return least;
  }
}

/** What might separate an edge's ends: nothing, all neighbours of one end, or one or two of them. */
function separatorsOf(edge: Edge, edges: readonly Edge[]): string[][] {
  const ends = endsOf(edge);
  const sides = ends.map((end) => {
    const near = edges.map(endsOf).flatMap((pair) => (pair.includes(end) ? pair : []));
    // The graph leaves out the edges within the past, which repeat those of the present.
    const earlier = end === ends[0] && edge.lag > 0 ? [variableName(edge.to, edge.lag)] : [];
    return [...new Set([...near, ...earlier])].filter((name) => !ends.includes(name)).slice(0, MAX_NEIGHBOURS);
  });
  const small = sides.flatMap((side) =>
    side.flatMap((name, index) => [[name], ...side.slice(0, index).map((other) => [other, name])]),
  );
  return [[], ...sides.filter((side) => side.length > 2), ...small];
}

/** Holds the graph as it was last reported, and as it is best known. */
export class EdgeChanges {
  readonly #reported = new Map<string, Edge>();
  readonly #shown = new Map<string, Edge>();
  /** The edges of the latest windows. */
  #learned: (readonly Edge[])[] = [];
  readonly #testName: TestName;
  #first?: Witness;
  #atLastChange?: Witness;
  #recent: Witness[] = [];

  constructor(test?: unknown) {
    // Resampling tests cannot give p-values small enough to measure a move by.
    this.#testName = test === 'qn' || test === 'g2' ? test : 'auto';
  }

  get edges(): Edge[] {
    return [...this.#shown.values()];
  }

  /** Takes a window with its learned edges. All edges of the first one are new. */
  update(window: SummaryWindow, learned: readonly Edge[]): { added: Edge[]; removed: Edge[] } {
    const now = new Witness(window, this.#testName);
    const found = new Set(learned.map(keyOf));
    const reported = [...this.#reported.values()];
    const known = [...learned, ...reported];
    const added = learned.filter(
      (edge) => !this.#reported.has(keyOf(edge)) && (!this.#first || this.#hasMoved(now, edge, known, 1)),
    );
    const removed = reported.filter((edge) => !found.has(keyOf(edge)) && this.#hasMoved(now, edge, known, -1));
    for (const graph of [this.#reported, this.#shown]) {
      for (const edge of removed) graph.delete(keyOf(edge));
      for (const edge of added) graph.set(keyOf(edge), edge);
    }
    this.#settle(learned);

    this.#first ??= now;
    if (added.length + removed.length > 0) this.#atLastChange = now;
    const last = this.#recent.at(-1);
    if (!last || window.window.start >= last.window.window.end) this.#recent = [...this.#recent, now].slice(-RECENT);
    return { added, removed };
  }

  /** Mends what one window got wrong: a weak edge that it missed or made up, or a direction. */
  #settle(learned: readonly Edge[]): void {
    this.#learned = [...this.#learned, learned].slice(-STEADY);
    if (this.#learned.length < STEADY) return;
    const windows = this.#learned.map((edges) => new Map(edges.map((edge) => [keyOf(edge), JSON.stringify(edge)])));
    for (const key of this.#shown.keys()) if (!windows.some((edges) => edges.has(key))) this.#shown.delete(key);
    for (const edge of learned) {
      const key = keyOf(edge);
      const holds = (edges: Map<string, string>): boolean =>
        this.#shown.has(key) ? edges.get(key) === JSON.stringify(edge) : edges.has(key);
      if (windows.every(holds)) this.#shown.set(key, edge);
    }
  }

  /** Whether the evidence for an edge has risen (1) or fallen (-1) against earlier windows. */
  #hasMoved(now: Witness, edge: Edge, known: readonly Edge[], direction: number): boolean {
    const sets = separatorsOf(edge, known);
    const strength = now.strength(edge, sets, direction > 0 ? MIN_MOVE : 0);
    if (direction > 0 && strength < MIN_MOVE) return false;
    const hasMovedBy = (move: number, earlier?: Witness): boolean => {
      if (!earlier?.isComparable(now, edge)) return false;
      // Evidence grows with the root of the records, and so does its noise when it is scaled up.
      const scale = Math.sqrt(now.window.summary.count / earlier.window.summary.count);
      const bound = (strength - direction * move * Math.sqrt((1 + Math.max(scale, 1) ** 2) / 2)) / scale;
      const before = earlier.strength(edge, sets, bound);
      return direction > 0 ? before < bound : before > bound;
    };
    const witnesses = [...new Set([...this.#recent, this.#atLastChange, this.#first])];
    const moved = witnesses.filter((earlier) => hasMovedBy(MIN_MOVE, earlier));
    return moved.length > 1 || hasMovedBy(LONE_MOVE, moved[0]);
  }
}
