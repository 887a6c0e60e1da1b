// Puts the parser's fields in words. The roles mirror assembly/parse/names.ts.
import type { Kernel } from './kernel.ts';

const ROLES = ['key', 'column', 'element', 'map-key', 'map-value', 'token', 'group', 'document', 'raw'] as const;
/** As long as the parser keeps a key. */
const LONGEST_LABEL = 50;
const ROOT = '(record)';

/** The name of each field, by its number. Each is unique. */
export function fieldNames(kernel: Kernel, columnNames: readonly string[] = []): string[] {
  const names = ['', ROOT];
  const taken = new Set(names);
  const decoder = new TextDecoder();
  for (let field = 2; field < kernel.exports.namedFields(); field++) {
    const [parent, role, ordinal, address, length] = kernel.words(kernel.exports.describeName(field), 5);
    const label = decoder.decode(kernel.view(address, length));
    const owner = parent <= 1 || names[parent] === '(object)' ? '' : names[parent];
    const within = (part: string): string => (owner ? `${owner}.${part}` : part);
    const name = {
      key: within(label),
      column: columnNames[ordinal]?.slice(0, LONGEST_LABEL) || `column${ordinal + 1}`,
      element: ordinal > 0 ? `${owner}[${ordinal - 1}]` : `${owner}[]`,
      'map-key': within('(key)'),
      'map-value': within('*'),
      token: label ? within(label) : owner.replace(/#\d+$/, '') || 'token',
      group: within('(part)'),
      document: '(object)',
      raw: '(other)',
    }[ROLES[role]];
    let unique = name;
    for (let copy = 2; taken.has(unique); copy++) unique = `${name}#${copy}`;
    taken.add(unique);
    names.push(unique);
  }
  return names;
}
