import { readdirSync, readFileSync } from 'node:fs';
import { posix } from 'node:path';
import t from 'tap';
import ts from 'typescript';

/** From the bottom up, as in docs/architecture.md. */
const LAYERS =
  `errors.ts text.ts checks.ts arrays.ts msgpackr.ts kernel network records stats graph codec streams workers
  input.ts models discovery effects bandit monitor index.ts causal.ts adapters cli`.split(/\s+/);
const USES_NODE = /^(adapters|src\/cli|src\/workers)\/|^src\/streams\/node/;

const urlOf = (path) => new URL(`../${path}`, import.meta.url);
const heightOf = (path) => LAYERS.indexOf(path.replace(/^src\//, '').split('/')[0]);

const files = ['src', 'adapters']
  .flatMap((folder) =>
    readdirSync(urlOf(folder), { recursive: true }).map((name) => `${folder}/${name.replaceAll('\\', '/')}`),
  )
  .filter((path) => path.endsWith('.ts'));
const imports = files.flatMap((path) =>
  ts.preProcessFile(readFileSync(urlOf(path), 'utf8')).importedFiles.map(({ fileName }) => [path, fileName]),
);

t.strictSame(
  files.filter((path) => heightOf(path) < 0),
  [],
  'every file is in a layer',
);
t.ok(imports.length > files.length, 'their imports are found');
t.strictSame(
  imports.filter(
    ([path, target]) => target.startsWith('.') && heightOf(posix.join(path, '..', target)) > heightOf(path),
  ),
  [],
  'imports point down',
);
t.strictSame(
  imports.filter(([path, target]) => target.startsWith('node:') && !USES_NODE.test(path)),
  [],
  'the library below the adapters needs no Node',
);
