import { spawnSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { pack } from 'msgpackr';
import t from 'tap';
import { hasRuntimes, RUNTIMES } from '../scripts/runtimes.js';
import { make, messagesOf } from './runtimes/products.js';
import { runCli } from './support/cli.js';
import { temporaryPath } from './support/folder.js';
import { needs } from './support/needs.js';

const pathOf = (name) => fileURLToPath(new URL(name, import.meta.url));
const needsRuntimes = needs('other runtimes (node scripts/runtimes.js)', hasRuntimes());
const env = { ...process.env, NODE_OPTIONS: '', NO_COLOR: '1', DENO_NO_UPDATE_CHECK: '1' };
/** Deno gets no permission unless a test names it. */
const ARGUMENTS = { Deno: ['run', '--no-prompt'] };

/** Records with what the coder has models for: keys, counters, times, decimals, ids and free text. */
const records = Array.from({ length: 600 }, (_, id) => {
  const chance = Math.imul(id + 1, 0x9e3779b1) >>> 0;
  const status = chance % 9 ? 200 : 503;
  return {
    time: new Date(1.7e12 + id * 997 + (chance % 300)).toISOString(),
    host: `web-${chance % 5}`,
    status,
    ms: ((status === 200 ? 120 : 9000) + (chance % 777)) / 10,
    trace: chance.toString(16),
    note: ['café opened', 'cart saved for later', `retry ${chance % 4} of 4`][(chance >> 8) & 1 ? 2 : id % 2],
  };
});
const linesOf = (format) => Buffer.from(records.map((record) => `${format(record)}\n`).join(''));
const INPUTS = [
  linesOf(JSON.stringify),
  linesOf((record) => Object.values(record).join()),
  linesOf(({ time, host, note, ms, trace }) => `${time} ${host} app[${trace}]: ${note} in ${ms}ms`),
  Buffer.concat(records.map((record) => pack(record))),
].map((bytes) => bytes.toString('latin1'));

let reference;
async function referenceCases() {
  reference ??= Promise.all(INPUTS.map(async (input) => ({ input, products: await make(input) })));
  return reference;
}

function checkAnswers(t, cases, answers) {
  for (const [index, { input, products }] of cases.entries()) {
    const { made, opened } = answers[index];
    const differing = (found, wanted) =>
      Object.keys(wanted).filter((key) => String(found[key]) !== String(wanted[key]));
    t.strictSame(differing(made, products), [], 'it writes the same bytes');
    const plain = { archives: products.archives.map(() => input), streamed: input, messages: messagesOf(input) };
    t.strictSame(differing(opened, plain), [], "it decodes this runtime's");
  }
}

t.setTimeout(900_000);

for (const [name, executable] of Object.entries(RUNTIMES)) {
  t.test(`archives, models and messages on ${name}`, needsRuntimes, async (t) => {
    const cases = await referenceCases();
    const args = [...(ARGUMENTS[name] ?? []), pathOf('runtimes/answer.js')];
    const { stdout, stderr } = spawnSync(executable, args, { env, input: JSON.stringify(cases), maxBuffer: 2 ** 28 });
    t.equal(String(stderr), '');
    checkAnswers(t, cases, JSON.parse(stdout));
  });
}

function deno(args, input) {
  const options = { env, input, cwd: pathOf('..'), maxBuffer: 2 ** 28 };
  const { status, stdout, stderr } = spawnSync(RUNTIMES.Deno, args, options);
  if (status !== 0) throw new Error(String(stderr));
  return stdout;
}

t.test('under Deno, the command needs no permission but for the files that it is given', needsRuntimes, async (t) => {
  const command = (permissions, args, input) =>
    deno([...ARGUMENTS.Deno, ...permissions, pathOf('../dist/cli.js'), ...args], input);
  const input = Buffer.from(INPUTS[0], 'latin1');
  const archive = command([], ['encode', '--flush-interval', '600000'], input);
  t.ok(archive.equals(runCli(['encode', '--flush-interval', '600000'], { input }).bytes));
  t.ok(command([], ['decode'], archive).equals(input));
  t.match(JSON.parse(command(['--ignore-env'], ['discover', '--lags', '0', '--json'], archive)).edges, {
    length: /[1-9]/,
  });
  t.match(String(command([], ['--help'])), /Usage: bnstream/);

  const path = temporaryPath(t, 'records.ndjson');
  writeFileSync(path, input);
  t.throws(() => command([], ['encode', path]), /--allow-read/);
  command([`--allow-read=${dirname(path)}`, `--allow-write=${dirname(path)}`], ['encode', '--rm', path]);
  t.notOk(existsSync(path));
  deno(['task', '--quiet', 'bnstream', 'decode', `${path}.bns`]);
  t.ok(readFileSync(path).equals(input));
});

t.test("under Deno, the sources of deno.json's entry points load", needsRuntimes, async (t) => {
  const { exports } = JSON.parse(readFileSync(pathOf('../deno.json')));
  const imports = Object.values(exports).map((path) => `import '${new URL(`../${path}`, import.meta.url)}';`);
  const script = `${t.testdir({ 'imports.js': `${imports.join('\n')}\nconsole.log('loaded');` })}/imports.js`;
  t.equal(String(deno([...ARGUMENTS.Deno, '--ignore-env', script])), 'loaded\n');
});

const CHROMIUM = process.env.PATH.split(delimiter)
  .flatMap((folder) => ['chromium', 'chromium-browser', 'google-chrome'].map((name) => join(folder, name)))
  .find(existsSync);

t.test('archives, models and messages in a browser', needs('Chromium', CHROMIUM), async (t) => {
  // Bundling for a browser fails if the root entry imports anything of Node's.
  const entryPoints = [pathOf('runtimes/products.js')];
  const { outputFiles } = await build({
    entryPoints,
    bundle: true,
    platform: 'browser',
    globalName: 'products',
    write: false,
  });
  const { chromium } = await import('playwright-core');
  const browser = await chromium.launch({ executablePath: CHROMIUM, timeout: 300_000 });
  t.teardown(() => browser.close());
  const page = await browser.newPage();
  await page.addScriptTag({ content: outputFiles[0].text });
  const cases = await referenceCases();
  checkAnswers(t, cases, await page.evaluate((cases) => products.answer(cases), cases));
});
