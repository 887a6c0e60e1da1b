import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import ts from 'typescript';
import { ENTRIES, exportedSymbols } from './support/surface.js';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const RUNNER = join(ROOT, 'test/support/run-fences.js');
/** Only ends a run that is stuck. */
const LIMITS = { timeout: 240_000, killSignal: 'SIGKILL' };
/** As a user runs them: with no TypeScript loader, and none of tap's. */
const env = { ...process.env, NODE_OPTIONS: '' };

const read = (path) => readFileSync(join(ROOT, path), 'utf8');
const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

/** The ```js fences of a page, or of a source file's doc comments. */
function fencesOf(path) {
  const text = path.endsWith('.md') ? read(path) : read(path).replace(/^ *\*(?: |$)/gm, '');
  return [...text.matchAll(/^( *)```js\n(.*?)^\1```/gms)].map(({ 2: code, index }) => ({
    place: `${path}:${text.slice(0, index).split('\n').length}`,
    code,
  }));
}

t.setTimeout(900_000);

t.test('every js fence runs', async (t) => {
  const pages = [...readdirSync(ROOT).filter((name) => name.endsWith('.md')), ...filesIn('docs', '.md')];
  const fences = [...pages, ...filesIn('src', '.ts'), ...filesIn('adapters', '.ts')].flatMap(fencesOf);
  t.ok(fences.length > 50, `${fences.length} are found`);
  // Inside the package, so that "bnstream" resolves to it.
  const scratch = t.testdir();
  const places = new Map(fences.map(({ place }, index) => [join(scratch, `${index}.mjs`), place]));
  for (const [index, module] of [...places.keys()].entries()) writeFileSync(module, fences[index].code);

  const stdio = ['ignore', 'ignore', 'pipe', 'ipc'];
  const runner = fork(RUNNER, [scratch, ...places.keys()], { ...LIMITS, env, execArgv: [], stdio });
  let stderr = '';
  runner.stderr.on('data', (chunk) => {
    stderr += chunk;
  });
  runner.on('message', ({ module, error }) => {
    t.equal(error, null, places.get(module));
    places.delete(module);
  });
  const [status] = await once(runner, 'close');
  t.equal([...places.values()][0], undefined, 'none ends the process or waits for ever', { stderr });
  t.equal(status, 0, 'none fails later, or leaves anything open', { stderr });
});

t.test('every file of examples/ runs', async (t) => {
  const names = readdirSync(join(ROOT, 'examples')).filter((name) => name.endsWith('.js'));
  for (const name of names) {
    const run = promisify(execFile)(process.execPath, [join('examples', name)], { ...LIMITS, env, cwd: ROOT });
    await t.resolves(run, name);
  }
});

t.test('every exported function and class has a doc comment with an example', async (t) => {
  const published = Object.keys(JSON.parse(read('package.json')).exports).filter((entry) => !entry.endsWith('.json'));
  t.strictSame(ENTRIES.map(([entry]) => entry).sort(), published.sort(), 'Deno and npm have the same entry points');

  const hasExample = (declaration) =>
    ts.getJSDocTags(declaration).some((tag) => tag.tagName.text === 'example' && /```js/.test(tag.getText()));
  for (const [entry, symbols] of exportedSymbols().entries) {
    const values = await import(entry);
    const lacking = [...symbols]
      .filter(([name, { declarations }]) => typeof values[name] === 'function' && !declarations.some(hasExample))
      .map(([name]) => name);
    t.strictSame(lacking, [], entry);
  }
});
