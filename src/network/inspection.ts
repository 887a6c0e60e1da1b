// Reads a kernel's fields and plans, and puts them in words. The numbers here mirror assembly/report.ts.
import type { Kernel } from '../kernel/kernel.ts';

/** One field of the coding network. Its parents predict it; they need not cause it. */
export interface FieldReport {
  name: string;
  /** What its values take in the archive. */
  bytes: number;
  /** The other fields that it is predicted from. */
  parents: string[];
  /** Each set of parents that it is predicted by, in words. */
  contexts: string[];
  /** What its new numbers are differences from, if anything. */
  reference?: string;
  /** The field whose value it tends to equal or to contain. */
  source?: { field: string; isContained: boolean };
  /** The number of stages, when its first context goes through a context map. */
  stages?: number;
  /** The method that learned that map. */
  mapMethod?: 'staged';
}

const POSITIONS = ['', 'its shape', 'its path', 'the value before it'];
const VIEWS = ['', 'earlier ', 'rough ', 'change of '];
const ADDENDS = ['', ' + change of ', ' + ', ' - '];

export function reportField(kernel: Kernel, names: readonly string[], field: number): FieldReport {
  const address = kernel.exports.describeField(field);
  const [bytes, source, embeds, base, baseField, addend, addendField, stages, contextCount] = kernel.words(address, 9);
  const features = kernel.words(address + 9 * 4, contextCount * 3);
  const nameOf = (other: number): string => (other === field ? 'its last value' : (names[other] ?? '(other)'));
  const describe = (feature: number): string =>
    feature < 4 ? POSITIONS[feature] : VIEWS[feature & 3] + nameOf(feature >> 2);
  const contexts = Array.from({ length: contextCount }, (_, context) =>
    features
      .slice(context * 3, context * 3 + 3)
      .filter((feature) => feature !== 0)
      .map(describe)
      .join(' & '),
  );
  const related = new Set([...features.map((feature) => feature >> 2), source, baseField, addendField]);
  const baseText = base === 1 ? nameOf(baseField) : `its last value for ${contexts[0]}`;
  const isDefaultReference = base === 1 && baseField === field && addend === 0;
  return {
    name: names[field],
    bytes,
    parents: [...related].filter((other) => other !== 0 && other !== field).map(nameOf),
    contexts,
    ...(base !== 0 &&
      !isDefaultReference && { reference: baseText + (addend ? ADDENDS[addend] + nameOf(addendField) : '') }),
    ...(source !== 0 && { source: { field: nameOf(source), isContained: embeds !== 0 } }),
    ...(stages !== 0 && { stages, mapMethod: 'staged' as const }),
  };
}
