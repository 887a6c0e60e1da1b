import { readFileSync, writeFileSync } from 'node:fs';

export const docPath = (name: string): URL => new URL(`../docs/${name}`, import.meta.url);
export const isWriting = process.argv.includes('--write');

/** Prints a result. With `--write` it also replaces the part of docs/performance.md between the marks of that name. */
export function publish(name: string, text: string): void {
  console.log(`${text}\n`);
  if (!isWriting) return;
  const marks = new RegExp(`(<!-- ${name} -->\\n)[^]*?(<!-- /${name} -->)`);
  const page = readFileSync(docPath('performance.md'), 'utf8');
  if (!marks.test(page)) throw new Error(`docs/performance.md has no part "${name}"`);
  writeFileSync(
    docPath('performance.md'),
    page.replace(marks, (_, open, close) => `${open}${text.trimEnd()}\n${close}`),
  );
}
