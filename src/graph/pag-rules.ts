// The ten orientation rules of FCI (Zhang 2008, §3). Each is written for one circle: the one at b on the edge a *-o b.
import { ARROW, CIRCLE, type Graph, TAIL } from './graph.ts';
import { adjacencyLists, someApart, type TripleJudge } from './orientation.ts';

/** What the rules need to know beyond the graph. */
export interface PagEvidence {
  judge: TripleJudge;
  /** What the last but one node of a discriminating path is. `non-ancestor` only puts an arrowhead at the last. */
  discriminate(path: readonly number[]): 'collider' | 'non-collider' | 'non-ancestor' | 'ambiguous';
  /** Asked for each step of a path search. Once it says no, only the rules without paths go on. */
  spend?(): boolean;
}

/** Applies R1 to R10 until none changes a mark. The graph has its colliders, and circles at all other open ends. */
export function applyPagRules(graph: Graph, evidence: PagEvidence): void {
  const rules = new PagRules(graph, evidence);
  const around = adjacencyLists(graph);
  let circles = graph.byName.flatMap((a) => around[a].map((b) => [a, b])).filter(([a, b]) => rules.isCircle(a, b));
  // The rules for tails wait for those for arrowheads, which is the order in which Zhang proves them complete.
  const stages = [
    [rules.r1, rules.r2, rules.r3, rules.r4],
    [rules.r5, rules.r6and7],
    [rules.r8, rules.r9, rules.r10],
  ];
  const advances = (stage: ((a: number, b: number) => void)[]): boolean => {
    const before = circles.length;
    for (const rule of stage) for (const [a, b] of circles) if (rules.isCircle(a, b)) rule.call(rules, a, b);
    circles = circles.filter(([a, b]) => rules.isCircle(a, b));
    return circles.length < before;
  };
  while (stages.some(advances));
}

class PagRules {
  readonly #graph: Graph;
  readonly #evidence: PagEvidence;
  readonly #around: number[][];

  constructor(graph: Graph, evidence: PagEvidence) {
    this.#graph = graph;
    this.#evidence = evidence;
    this.#around = adjacencyLists(graph);
  }

  isCircle(a: number, b: number): boolean {
    return this.#graph.mark(a, b) === CIRCLE;
  }

  /** c *-> b o-* a, with c and a apart, gives b --> a. */
  r1(a: number, b: number): void {
    if (this.#around[b].some((c) => this.#isArrow(c, b) && this.#isUncovered(c, b, a))) this.#graph.direct(b, a);
  }

  /** a --> c *-> b or a *-> c --> b gives an arrowhead at b. */
  r2(a: number, b: number): void {
    const graph = this.#graph;
    const leadsOn = (c: number): boolean =>
      this.#isArrow(a, c) && this.#isArrow(c, b) && (graph.isDirected(a, c) || graph.isDirected(c, b));
    if (this.#around[a].some(leadsOn)) graph.setMark(a, b, ARROW);
  }

  /** c *-> b <-* d and c *-o a o-* d, with c and d apart, gives an arrowhead at b. */
  r3(a: number, b: number): void {
    const ends = this.#around[b].filter((c) => this.#isArrow(c, b) && this.isCircle(c, a));
    if (someApart(this.#graph, ends, (c, d) => this.#isUncovered(c, a, d))) this.#graph.setMark(a, b, ARROW);
  }

  /** On a discriminating path (d, …, c, b, a), the set that separates d from a says whether b is a collider. */
  r4(a: number, b: number): void {
    const graph = this.#graph;
    const backwards = this.#findPath(
      [a, b],
      (_, node, next) =>
        (node === b || this.#isArrow(next, node)) &&
        (!graph.isAdjacent(next, a) || (this.#isArrow(node, next) && graph.isDirected(next, a))) &&
        (node !== b || graph.isAdjacent(next, a)),
      (path) => path.length > 3 && !graph.isAdjacent(path[path.length - 1], a),
    );
    if (!backwards) return;
    const verdict = this.#evidence.discriminate(backwards.toReversed());
    if (verdict === 'non-collider') graph.direct(b, a);
    if (verdict === 'collider' || verdict === 'non-ancestor') this.#close(b, a, ARROW);
    if (verdict === 'collider') for (const end of [a, backwards[2]]) this.#close(end, b, ARROW);
  }

  /** An uncovered cycle of o-o edges is undirected throughout. */
  r5(a: number, b: number): void {
    const isOpen = (c: number, d: number): boolean => this.isCircle(c, d) && this.isCircle(d, c);
    if (!isOpen(a, b)) return;
    const cycle = this.#findPath(
      [b, a],
      (before, node, next) => isOpen(node, next) && this.#isUncovered(before, node, next),
      (path) => {
        const [before, last] = path.slice(-2);
        return (
          path.length > 3 && isOpen(last, b) && this.#isUncovered(before, last, b) && this.#isUncovered(last, b, a)
        );
      },
    );
    for (const [place, node] of cycle?.entries() ?? []) this.#graph.connect(node, cycle?.at(place - 1) as number);
  }

  /** c --- b o-* a gives a tail at b. So does c --o b o-* a, with c and a apart. */
  r6and7(a: number, b: number): void {
    const graph = this.#graph;
    const forcesTail = (c: number): boolean =>
      graph.isUndirected(c, b) || (graph.mark(b, c) === TAIL && this.isCircle(c, b) && this.#isUncovered(c, b, a));
    if (this.#around[b].some(forcesTail)) graph.setMark(a, b, TAIL);
  }

  /** b o-> a, with b --> c --> a or b --o c --> a, gives b --> a. */
  r8(a: number, b: number): void {
    const graph = this.#graph;
    const leadsOn = (c: number): boolean =>
      graph.mark(c, b) === TAIL && graph.mark(b, c) !== TAIL && graph.isDirected(c, a);
    if (this.#isArrow(b, a) && this.#around[b].some(leadsOn)) graph.direct(b, a);
  }

  /** b o-> a, with an uncovered, possibly directed path from b to a whose second node is apart from a, gives b --> a. */
  r9(a: number, b: number): void {
    if (!this.#isArrow(b, a)) return;
    const leadsOn = (c: number): boolean => c !== a && !this.#graph.isAdjacent(c, a) && this.#mayLead(b, c, a);
    if (this.#around[b].some(leadsOn)) this.#graph.direct(b, a);
  }

  /** b o-> a, with such paths from b to two parents of a, whose second nodes are apart, gives b --> a. */
  r10(a: number, b: number): void {
    const parents = this.#around[a].filter((c) => this.#graph.isDirected(c, a));
    if (!this.#isArrow(b, a) || parents.length < 2) return;
    const seconds = this.#around[b].filter((c) => c !== a);
    const reached = new Map(seconds.map((c) => [c, parents.filter((parent) => this.#mayLead(b, c, parent))]));
    const reachTwo = (c: number, d: number): boolean =>
      Boolean(reached.get(c)?.some((one) => reached.get(d)?.some((other) => one !== other)));
    if (someApart(this.#graph, seconds, (c, d) => reachTwo(c, d) && this.#isUncovered(c, b, d))) {
      this.#graph.direct(b, a);
    }
  }

  #isArrow(a: number, b: number): boolean {
    return this.#graph.mark(a, b) === ARROW;
  }

  /** Sets a mark that is still open. */
  #close(a: number, b: number, mark: typeof ARROW | typeof TAIL): void {
    if (this.isCircle(a, b)) this.#graph.setMark(a, b, mark);
  }

  /** Whether the ends of a triple are apart, and the tests agreed on its middle. */
  #isUncovered(a: number, middle: number, c: number): boolean {
    return a !== c && !this.#graph.isAdjacent(a, c) && this.#evidence.judge(a, middle, c) !== 'ambiguous';
  }

  /** Whether an uncovered, possibly directed path starts with `first` and `second` and ends at `last`. */
  #mayLead(first: number, second: number, last: number): boolean {
    const mayPoint = (from: number, to: number): boolean =>
      !this.#isArrow(to, from) && this.#graph.mark(from, to) !== TAIL;
    if (!mayPoint(first, second)) return false;
    const path = this.#findPath(
      [first, second],
      (before, node, next) => mayPoint(node, next) && this.#isUncovered(before, node, next),
      (path) => path[path.length - 1] === last,
    );
    return path !== undefined;
  }

  /** The shortest way to continue `start` by steps that `mayStep` allows until `isDone`. It takes each edge once. */
  #findPath(
    start: number[],
    mayStep: (before: number, node: number, next: number) => boolean,
    isDone: (path: number[]) => boolean,
  ): number[] | undefined {
    const taken = new Set<number>();
    const paths = [start];
    for (const path of paths) {
      if (isDone(path)) return path;
      const [before, node] = path.slice(-2);
      for (const next of this.#around[node]) {
        if (this.#evidence.spend?.() === false) return undefined;
        const step = node * this.#graph.size + next;
        if (taken.has(step) || path.includes(next) || !mayStep(before, node, next)) continue;
        taken.add(step);
        paths.push([...path, next]);
      }
    }
    return undefined;
  }
}
