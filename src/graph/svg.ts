// Draws a graph as one SVG element with no scripts, styles or ids, so that any number can stand in one page.
import dagre from '@dagrejs/dagre';
import { type Drawing, resolve } from './drawing.ts';
import type { Graph } from './graph.ts';

const FONT_SIZE = 13;
const LINE_HEIGHT = 17;
/** The width of a character in a monospaced font, which needs no measuring. */
const CHARACTER_WIDTH = 0.61 * FONT_SIZE;
const LONGEST_LINE = 48;
const MARGIN = 16;
/** Past either size a layered layout can take minutes, and the nodes go on a circle. */
const MOST_LAYERED = { nodes: 600, edges: 400 };
const INK = '#1f2933';
const LINE = '#52606d';

interface Point {
  x: number;
  y: number;
}
interface Size {
  width: number;
  height: number;
}
type Link = ReturnType<typeof resolve>['links'][number];
interface Layout extends Size {
  centres: Point[];
  /** For each link, its path and the place of its label. */
  routes: (Point & { points: Point[] })[];
}

/**
 * A graph as an SVG image, with causes to the left.
 *
 * @example
 * ```js
 * import assert from 'node:assert/strict';
 * import { Graph, toSvg } from 'bnstream/causal';
 *
 * const graph = Graph.fromEdges(['load', 'p99<5'], [{ from: 'load', to: 'p99<5' }]);
 * assert.match(toSvg(graph), /^<svg .*p99&lt;5/s);
 * ```
 */
export function toSvg(source: Drawing | Graph): string {
  const { title, labels, links } = resolve(source);
  const boxes = labels.map((lines) => sizeOf(lines, 10));
  const isSmall = boxes.length <= MOST_LAYERED.nodes && links.length <= MOST_LAYERED.edges;
  const layout = (isSmall && layered(boxes, links)) || circular(boxes, links);
  const top = title ? 2 * LINE_HEIGHT : 0;
  const width = Math.ceil(Math.max(layout.width, widthOf(title) + 2 * MARGIN));
  const height = Math.ceil(layout.height) + top;
  const description = asText(title || `A graph of ${labels.length} nodes and ${links.length} edges`);
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 ${-top} ${width} ${height}"` +
      ` role="img" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="${FONT_SIZE}" text-anchor="middle">`,
    `<title>${description}</title>`,
    `<rect y="${-top}" width="${width}" height="${height}" fill="#fff"/>`,
    ...(title ? [`<text x="${width / 2}" y="${MARGIN - top + 4}" fill="${INK}">${description}</text>`] : []),
    ...links.map((link, index) => drawLink(link, layout.routes[index])),
    ...labels.map((lines, node) => drawNode(lines, layout.centres[node], boxes[node])),
    '</svg>\n',
  ].join('\n');
}

function layered(boxes: readonly Size[], links: readonly Link[]): Layout | undefined {
  const graph = new dagre.graphlib.Graph({ multigraph: true });
  graph.setGraph({ rankdir: 'LR', nodesep: 22, ranksep: 56, marginx: MARGIN, marginy: MARGIN });
  for (const [node, box] of boxes.entries()) {
    // A loop is drawn above its node, in room that is kept on both sides so that the node stays centred.
    const loops = links.filter(({ from, to }) => from === node && to === node).length;
    graph.setNode(`${node}`, { width: box.width, height: box.height + 2 * loopHeight(loops) });
  }
  for (const [index, { from, to, label }] of links.entries()) {
    if (from !== to)
      graph.setEdge(`${from}`, `${to}`, label ? { ...sizeOf([label], 0), labelpos: 'c' } : {}, `${index}`);
  }
  try {
    dagre.layout(graph);
  } catch {
    // Dagre gives up on some graphs with parallel edges. A plainer picture is better than none.
    return undefined;
  }
  const centres: Point[] = boxes.map((_, node) => graph.node(`${node}`));
  const routes = route(links, centres, boxes, ({ from, to }, index) => graph.edge(`${from}`, `${to}`, `${index}`));
  const { width = 0, height = 0 } = boxes.length > 0 ? graph.graph() : {};
  return { centres, routes, width: Math.max(width, 2 * MARGIN), height: Math.max(height, 2 * MARGIN) };
}

function circular(boxes: readonly Size[], links: readonly Link[]): Layout {
  const widest = boxes.reduce((most, { width, height }) => Math.max(most, width, height), 0);
  const radius = Math.max(2 * widest, (boxes.length * (widest + 8)) / (2 * Math.PI));
  const middle = radius + widest + 4 * MARGIN;
  const centres = boxes.map((_, node) => {
    const angle = (2 * Math.PI * node) / boxes.length;
    return { x: middle + radius * Math.cos(angle), y: middle + radius * Math.sin(angle) };
  });
  const routes = route(links, centres, boxes, ({ from, to, isDashed }) => {
    // A slight bend keeps the edges between one pair apart.
    const [a, b, bend] = [centres[from], centres[to], isDashed ? 0.12 : 0.04];
    const via = { x: (a.x + b.x) / 2 + bend * (b.y - a.y), y: (a.y + b.y) / 2 - bend * (b.x - a.x) };
    return { ...via, points: [a, via, b] };
  });
  return { centres, routes, width: 2 * middle, height: 2 * middle };
}

const loopHeight = (loops: number): number => (loops === 0 ? 0 : 12 + loops * LINE_HEIGHT);

/** Each link's path from border to border: a loop above its node, or through the inner points of `pathOf`. */
function route(
  links: readonly Link[],
  centres: readonly Point[],
  boxes: readonly Size[],
  pathOf: (link: Link, index: number) => Layout['routes'][number],
): Layout['routes'] {
  const loops = boxes.map(() => 0);
  return links.map((link, index) => {
    const { from, to } = link;
    if (from === to) {
      const [x, y] = [centres[from].x, centres[from].y - boxes[from].height / 2];
      const points = [-7, -14, 14, 7].map((shift) => ({ x: x + shift, y: y - (Math.abs(shift) > 7 ? 16 : 0) }));
      return { x, y: y - loopHeight(++loops[from]) + 4, points };
    }
    const { x, y, points } = pathOf(link, index);
    const inner = points.slice(1, -1);
    const start = border(centres[from], boxes[from], inner[0]);
    return { x, y, points: [start, ...inner, border(centres[to], boxes[to], inner[inner.length - 1])] };
  });
}

/** Where the line from a box's centre to a point leaves the box. */
function border(centre: Point, { width, height }: Size, towards: Point): Point {
  const [dx, dy] = [towards.x - centre.x, towards.y - centre.y];
  const reach = Math.max((2 * Math.abs(dx)) / width, (2 * Math.abs(dy)) / height, 1);
  return { x: centre.x + dx / reach, y: centre.y + dy / reach };
}

function drawNode(lines: readonly string[], { x, y }: Point, { width, height }: Size): string {
  const box = `x="${round(x - width / 2)}" y="${round(y - height / 2)}" width="${round(width)}" height="${height}"`;
  const text = lines.map((line, row) => drawText(line, { x, y: y + (row - (lines.length - 1) / 2) * LINE_HEIGHT }));
  const tooltip = `<title>${asText(lines.join('\n'))}</title>`;
  return `<g fill="${INK}">${tooltip}<rect ${box} rx="6" fill="#f0f4f8" stroke="${LINE}"/>${text.join('')}</g>`;
}

function drawLink({ type, label, isDashed }: Link, { points, ...labelPlace }: Layout['routes'][number]): string {
  const at = ({ x, y }: Point): string => `${round(x)},${round(y)}`;
  // Each inner point pulls a curve that runs between the middles of its two segments.
  const curves = points.slice(1, -1).map((point, index) => {
    const next = points[index + 2];
    const end = index + 3 === points.length ? next : { x: (point.x + next.x) / 2, y: (point.y + next.y) / 2 };
    return `Q${at(point)} ${at(end)}`;
  });
  const dashes = isDashed ? ' stroke-dasharray="5 4"' : '';
  const [last, lastButOne] = points.toReversed();
  const halo = 'stroke="#fff" stroke-width="4" paint-order="stroke"';
  return [
    `<g fill="${LINE}"><path d="M${at(points[0])}${curves.join('')}" fill="none" stroke="${LINE}"${dashes}/>`,
    drawMark(type[0], points[0], points[1]),
    drawMark(type[2], last, lastButOne),
    label && `<g ${halo}>${drawText(label, labelPlace)}</g>`,
    '</g>',
  ].join('');
}

/** An arrowhead or a circle that touches `tip`, on the line that comes from `before`. */
function drawMark(mark: string, tip: Point, before: Point): string {
  if (mark === '-') return '';
  const angle = (Math.atan2(tip.y - before.y, tip.x - before.x) * 180) / Math.PI;
  const place = `transform="translate(${round(tip.x)} ${round(tip.y)}) rotate(${round(angle)})"`;
  return mark === 'o'
    ? `<circle cx="-5" r="4" fill="#fff" stroke="${LINE}" ${place}/>`
    : `<path d="M0,0L-9,4V-4Z" ${place}/>`;
}

function drawText(text: string, { x, y }: Point): string {
  return `<text x="${round(x)}" y="${round(y + FONT_SIZE / 3)}">${asText(shorten(text))}</text>`;
}

function sizeOf(lines: readonly string[], padding: number): Size {
  const widest = lines.reduce((most, line) => Math.max(most, widthOf(shorten(line))), CHARACTER_WIDTH);
  return { width: widest + 2 * padding, height: lines.length * LINE_HEIGHT + padding };
}

/** Characters from the East Asian blocks on, emoji among them, take two cells. */
function widthOf(text: string): number {
  return [...text].reduce((cells, character) => cells + (character >= '\u2e80' ? 2 : 1), 0) * CHARACTER_WIDTH;
}

/** Drops the middle of a long line, since dotted names tend to differ at their ends. */
function shorten(text: string): string {
  const characters = [...text];
  if (characters.length <= LONGEST_LINE) return text;
  return [...characters.slice(0, LONGEST_LINE / 2 - 1), '…', ...characters.slice(-LONGEST_LINE / 2)].join('');
}

const round = (value: number): number => Math.round(value * 10) / 10;

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;', "'": '&#39;' };

const asText = (text: string): string => text.replace(/[&<>"']/g, (character) => ENTITIES[character]);
