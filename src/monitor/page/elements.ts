// Builds elements. Text only ever becomes text nodes, so no field name or value can become markup.

export type Child = Node | string;

export function element(tag: string, className: string, ...children: Child[]): HTMLElement {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

export function shape(tag: string, attributes: Record<string, string | number>, ...children: Child[]): SVGElement {
  const made = document.createElementNS('http://www.w3.org/2000/svg', tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

export function table(headings: readonly string[], rows: readonly Child[][]): HTMLElement {
  const row = (tag: string, cells: readonly Child[]): HTMLElement =>
    element('tr', '', ...cells.map((cell) => element(tag, '', cell)));
  return element('table', '', row('th', headings), ...rows.map((cells) => row('td', cells)));
}

/** Maps the span of some values onto the span from `start` to `end`. */
export function scale(values: readonly number[], start: number, end: number): (value: number) => number {
  const [low, high] = [Math.min(...values), Math.max(...values)];
  return (value) => start + (end - start) * (high > low ? (value - low) / (high - low) : 0.5);
}
