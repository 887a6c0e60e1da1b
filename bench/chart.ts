// The chart of size against speed.

export interface Point {
  name: string;
  /** Over xz -9e. */
  size: number;
  megabytesPerSecond: number;
  isOurs: boolean;
}

const [WIDTH, HEIGHT] = [720, 400];
const PLOT = { left: 64, right: 690, top: 20, bottom: 345 };
const SPEEDS = [0.1, 1, 10, 100, 1000];
const SIZES = [0, 0.5, 1, 1.5, 2];
const [OURS, PEERS, GRID] = ['#0b6bcb', '#52606d', '#e4e7eb'];

const xOf = (speed: number): number => Math.round(PLOT.left + ((PLOT.right - PLOT.left) * (Math.log10(speed) + 1)) / 4);
const yOf = (size: number): number => Math.round(PLOT.bottom - ((PLOT.bottom - PLOT.top) * size) / 2);
const label = (x: number, y: number, text: unknown, rest = ''): string =>
  `<text x="${x}" y="${y}" ${rest}>${text}</text>`;

export function chartOf(points: readonly Point[]): string {
  const ours = points
    .filter(({ isOurs }) => isOurs)
    .map(({ size, megabytesPerSecond }) => `${xOf(megabytesPerSecond)},${yOf(size)}`);
  const parts = [
    `<rect width="${WIDTH}" height="${HEIGHT}" fill="#fff"/>`,
    ...SPEEDS.map(
      (speed) =>
        `<path d="M${xOf(speed)} ${PLOT.top}V${PLOT.bottom}" stroke="${GRID}"/>${label(xOf(speed), PLOT.bottom + 18, speed)}`,
    ),
    ...SIZES.map(
      (size) =>
        `<path d="M${PLOT.left} ${yOf(size)}H${PLOT.right}" stroke="${GRID}"/>${label(PLOT.left - 18, yOf(size) + 4, size)}`,
    ),
    label(
      (PLOT.left + PLOT.right) / 2,
      HEIGHT - 14,
      'Encoding speed in MB/s: CPU time, one process a file, start-up included',
    ),
    label(-(PLOT.top + PLOT.bottom) / 2, 20, 'Size / xz -9e (lower is better)', 'transform="rotate(-90)"'),
    `<polyline points="${ours.join(' ')}" fill="none" stroke="${OURS}" stroke-width="2"/>`,
    ...points.map(({ name, size, megabytesPerSecond, isOurs }) => {
      const [x, y, colour] = [xOf(megabytesPerSecond), yOf(size), isOurs ? OURS : PEERS];
      const [shift, anchor] =
        name.endsWith('fast') || name === 'xz -6' ? [[10, 0], 'start'] : [[0, isOurs ? 21 : -11], 'middle'];
      return `<circle cx="${x}" cy="${y}" r="5" fill="${colour}"/>${label(x + shift[0], y + shift[1], name, `fill="${colour}" text-anchor="${anchor}"`)}`;
    }),
  ];
  const style = `font-family="sans-serif" font-size="13" text-anchor="middle" fill="${PEERS}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}" ${style}>\n<title>Size against speed</title>\n${parts.join('\n')}\n</svg>\n`;
}
