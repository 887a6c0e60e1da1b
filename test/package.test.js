import { execFileSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import t from 'tap';

const ROOT = fileURLToPath(new URL('..', import.meta.url));
const QUIET = ['--no-audit', '--no-fund', '--prefer-offline', '--loglevel=error'];
const RECORDS = Array.from({ length: 300 }, (_, id) => `${(id * id) % 17},${((id * id) % 17) * 2 + (id % 3)}\n`).join(
  '',
);
const env = { ...process.env, NODE_OPTIONS: '' };

const run = (cwd, command, args, input) => execFileSync(command, args, { cwd, env, input, stdio: 'pipe' });

/** Installs into an empty folder, and uses the package as its users would. */
function checkInstall(t, folder, args) {
  mkdirSync(folder);
  writeFileSync(join(folder, 'package.json'), '{"type":"module"}');
  run(folder, 'npm', ['install', ...QUIET, ...args]);

  const command = (args, input) => run(folder, join(folder, 'node_modules/.bin/bnstream'), args, input);
  t.equal(String(command(['decode'], command(['encode'], RECORDS))), RECORDS, 'the command compresses');
  t.match(JSON.parse(command(['discover', '--lags', '0', '--json'], `x,y\n${RECORDS}`)), { edges: { length: 1 } });

  const manifest = JSON.parse(readFileSync(join(folder, 'node_modules/bnstream/package.json')));
  t.strictSame(
    Object.keys(manifest.scripts).filter((name) => /^(pre|post)?install$/.test(name)),
    [],
  );
  const entries = Object.keys(manifest.exports).filter((entry) => !entry.endsWith('.json'));
  const imports = entries
    .map((entry, index) => `export * as entry${index} from 'bnstream${entry.slice(1)}';\n`)
    .join('');
  writeFileSync(join(folder, 'imports.js'), imports);
  t.doesNotThrow(() => run(folder, process.execPath, ['imports.js']), 'every entry point imports');

  const misuse = "import { encode } from 'bnstream';\n// @ts-expect-error\nencode('', { level: 'best' });\n";
  writeFileSync(join(folder, 'types.ts'), imports + misuse);
  const options = ['--module', 'nodenext', '--strict', '--noEmit', '--types', 'node'];
  const tsc = [
    join(ROOT, 'node_modules/typescript/bin/tsc'),
    ...options,
    '--typeRoots',
    join(ROOT, 'node_modules/@types'),
  ];
  try {
    run(folder, process.execPath, [...tsc, 'types.ts']);
    t.pass('the types check under nodenext');
  } catch ({ stdout }) {
    t.fail('the types check under nodenext', { errors: String(stdout) });
  }
}

t.setTimeout(1_800_000);
t.test(
  'the last commit installs',
  { skip: !process.env.CI && 'slow, and needs the registry: set CI=true' },
  async (t) => {
    // Outside the clone, where nothing of its node_modules can be found by accident.
    const scratch = mkdtempSync(join(tmpdir(), 'bnstream-package-'));
    t.teardown(() => rmSync(scratch, { recursive: true }));
    // Packing builds anew, which must not disturb the other tests.
    const clone = join(scratch, 'clone');
    run(scratch, 'git', ['clone', '--quiet', ROOT, clone]);

    await t.test('from npm pack', async (t) => {
      symlinkSync(join(ROOT, 'node_modules'), join(clone, 'node_modules'));
      const [{ filename, size }] = JSON.parse(run(clone, 'npm', ['pack', '--json', '--foreground-scripts=false']));
      t.ok(size < 1_000_000, `it takes ${size} bytes`);
      checkInstall(t, join(scratch, 'packed'), ['--ignore-scripts', join(clone, filename)]);
    });

    await t.test('from a git URL', async (t) =>
      checkInstall(t, join(scratch, 'cloned'), [`git+${pathToFileURL(clone)}`]),
    );
  },
);
