import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import t from 'tap';
import { sampleStream } from '../examples/sample-stream.js';
import { decode, encode } from '../src/index.ts';
import { changed, headersOf, linesOf } from './support/archives.js';
import { CLI, runCli } from './support/cli.js';
import { temporaryPath } from './support/folder.js';
import { needs } from './support/needs.js';

const LOG = sampleStream(300, 'text');
const has = (program) => needs(program, spawnSync('sh', ['-c', `command -v ${program}`]).status === 0);

/** A new folder with these files, and calls that work inside it. */
function inFolder(t, files = {}) {
  const cwd = dirname(temporaryPath(t, 'file'));
  const path = (name) => join(cwd, name);
  for (const [name, content] of Object.entries(files)) fs.writeFileSync(path(name), content);
  const env = { ...process.env, BNSTREAM: `${process.execPath} ${CLI}` };
  return {
    path,
    run: (args, input) => runCli(args.split(' '), { cwd, input }),
    shell: (script) => spawnSync('bash', ['-c', script], { cwd, env, encoding: 'utf8' }),
    read: (name) => fs.readFileSync(path(name)),
    list: () => fs.readdirSync(cwd).sort(),
    start(args) {
      const child = spawn(process.execPath, [CLI, ...args.split(' ')], { cwd });
      const chunks = [];
      child.stdout.on('data', (chunk) => chunks.push(chunk));
      t.teardown(() => child.kill('SIGKILL'));
      return { child, output: () => Buffer.concat(chunks), closed: once(child, 'close') };
    },
  };
}

async function until(condition) {
  while (!condition()) await sleep(20);
}

const flushedPartOf = (archive) => runCli(['decode'], { input: archive }).stdout;

t.test('files are kept, with their mode and time, and never overwritten unasked', async (t) => {
  const { run, read, list, path } = inFolder(t, { 'a.log': LOG });
  fs.chmodSync(path('a.log'), 0o640);
  fs.utimesSync(path('a.log'), 1e9, 1e9);
  t.has(run('encode a.log'), { status: 0, stdout: '', stderr: '' });
  t.same(read('a.log.bns'), Buffer.from(encode(LOG)));
  t.match(run('decode a.log.bns'), { status: 1, stderr: /"a.log": it exists already \(use -f/ });
  t.equal(run('decode -f --rm a.log.bns').status, 0);
  t.same([list(), String(read('a.log'))], [['a.log'], LOG]);
  t.same([fs.statSync(path('a.log')).mode & 0o777, fs.statSync(path('a.log')).mtimeMs], [0o640, 1e12]);
  t.match(run('encode -f -o a.log a.log'), { status: 1, stderr: /it is the input/ });
  t.match(run('encode -c --rm --stats a.log'), { status: 0, stderr: /\d+ bytes to \d+.*\n.*Kept "a.log"/ });
  t.same(list(), ['a.log']);
});

t.test('pitfall 6: one missing file among several gives a message and a failing status', async (t) => {
  const { run, list } = inFolder(t, { a: 'a\n', c: 'c\n' });
  t.match(run('encode a b c'), { status: 1, stderr: /"b": there is no such file/ });
  t.same(list(), ['a', 'a.bns', 'c', 'c.bns']);
  t.match(run('verify a.bns b c.bns'), { status: 1, stdout: /a.bns: OK.*\nc.bns: OK/ });
  t.equal(run('-dc a.bns c.bns').stdout, 'a\nc\n');
});

t.test('bad data exits with 1 and leaves no file, and bad usage exits with 2', async (t) => {
  const files = { 'cut.bns': encode(LOG).subarray(0, -1), 'gzip.bns': gzipSync(LOG), 'whole.bns': encode(LOG) };
  const { run, list } = inFolder(t, files);
  t.match(run('decode --rm cut.bns'), { status: 1, stderr: /"cut.bns": the archive is cut.*TRUNCATED/ });
  t.match(run('decode gzip.bns'), { status: 1, stderr: /it is gzip data/ });
  t.match(run('decode --max-output 1k whole.bns'), { status: 1, stderr: /limit of 1024 bytes/ });
  t.has(JSON.parse(run('verify --json cut.bns').stdout), {
    ok: false,
    code: 'TRUNCATED',
    offset: files['cut.bns'].length,
  });
  t.same(list(), Object.keys(files));
  for (const args of [
    'encode --level best',
    'encode --memory 3',
    'encode -o x a b',
    'decode --records 5:2',
    'encdoe',
    '--what',
  ]) {
    t.equal(run(args, '').status, 2, args);
  }
});

t.test(
  'a failed write is an error, and a closed pipe is not',
  needs('/dev/full', fs.existsSync('/dev/full')),
  async (t) => {
    const { shell, list } = inFolder(t, { log: sampleStream(4000) });
    t.match(shell('$BNSTREAM encode -c log > /dev/full'), { status: 1, stderr: /no space is left/ });
    t.match(shell('trap "" XFSZ; ulimit -f 1; $BNSTREAM encode --rm log'), { status: 1, stderr: /too large/ });
    t.same(list(), ['log']);
    t.has(shell('set -o pipefail; $BNSTREAM < log > log.bns; $BNSTREAM -d < log.bns | head -c 1'), {
      status: 0,
      stdout: '{',
      stderr: '',
    });
  },
);

t.test('binary data is not written to a terminal', needs('Linux', process.platform === 'linux'), async (t) => {
  t.match(inFolder(t, { log: LOG }).shell('script -qec "$BNSTREAM encode -c log" /dev/null'), {
    status: 2,
    stdout: /not written to a terminal/,
  });
});

t.test('each line of a live pipe comes out before the next goes in', async (t) => {
  const { start } = inFolder(t);
  const [encoder, decoder] = [start('encode --flush-interval 30'), start('decode')];
  encoder.child.stdout.pipe(decoder.child.stdin);
  for (const line of linesOf(LOG).slice(0, 4)) {
    encoder.child.stdin.write(line);
    await until(() => String(decoder.output()).endsWith(line));
  }
  encoder.child.stdin.end();
  t.same(await decoder.closed, [0, null]);
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  t.test(`pitfall 11: ${signal} finishes the archive with all that was read`, async (t) => {
    const { child, output, closed } = inFolder(t).start('encode --flush-interval 300');
    child.stdin.write(LOG);
    await until(() => output().length > 100);
    await new Promise((resolve) => child.stdin.write('the last line, unfinished', resolve));
    child.kill(signal);
    t.same(await closed, [0, null]);
    t.equal(Buffer.from(decode(output())).toString(), `${LOG}the last line, unfinished`);
  });
}

t.test('pitfall 12: a growing archive can be followed, and a killed one decodes up to its last flush', async (t) => {
  const { start, run, read, list, shell } = inFolder(t);
  const encoder = start('encode --flush-interval 30 -o live.bns');
  encoder.child.stdin.write('first\n');
  await until(() => list().length > 0 && flushedPartOf(read('live.bns')) === 'first\n');
  const follower = start('decode --follow live.bns');
  encoder.child.stdin.write('second\n');
  await until(() => String(follower.output()) === 'first\nsecond\n');
  encoder.child.kill('SIGKILL');
  follower.child.kill('SIGINT');
  t.same(await follower.closed, [0, null]);
  t.match(run('decode -c live.bns'), { status: 1, stdout: 'first\nsecond\n', stderr: /is cut/ });
  shell('echo third | $BNSTREAM encode >> live.bns');
  t.match(run('decode --salvage live.bns'), { status: 1, stderr: /lost whatever followed byte 13 \(record 2\)/ });
  t.equal(String(read('live')), 'first\nsecond\nthird\n');
});

t.test('a long input', async (t) => {
  const lines = linesOf(sampleStream(8000)).map((line) => line.replace('"agent"', `"${'padding '.repeat(40)}"`));
  const long = Buffer.concat(Array(9).fill(Buffer.from(lines.join(''))));
  const { run, read, list, start, path, shell } = inFolder(t, { long });
  run('encode --level fast --threads 1 long');
  const archive = read('long.bns');
  const [, second, third] = headersOf(archive);

  t.test('has one archive, whatever the threads', async (t) => {
    t.equal(shell('$BNSTREAM encode --level fast -T2 -c long | cmp - long.bns').status, 0);
    t.equal(shell('cat long | $BNSTREAM --level fast -T3 --flush-interval 99999 | cmp - long.bns').status, 0);
    t.equal(shell('cat long.bns long.bns | $BNSTREAM decode -T2 | cmp - <(cat long long)').status, 0);
  });

  t.test('gives all that lies before a fault, on threads too', async (t) => {
    fs.writeFileSync(path('bad.bns'), changed(archive, second.offset + second.size + 9));
    const damaged = run('decode -T2 -c bad.bns');
    t.ok(damaged.status === 1 && damaged.bytes.equals(long.subarray(0, second.start.bytes)));
    const cut = run('decode -T2', archive.subarray(0, -1));
    t.ok(cut.status === 1 && cut.bytes.equals(long));
    t.match(
      run('decode --salvage -o /dev/null bad.bns').stderr,
      `records ${second.start.lines} to ${third.start.lines}`,
    );
  });

  t.test('gives a range of records from the segments that hold it', async (t) => {
    const first = third.start.lines + 5;
    const wanted = [0, 1, 2].map((index) => lines[(first + index) % lines.length]).join('');
    t.has(run(`decode --records ${first}:${first + 3} bad.bns`), { status: 0, stdout: wanted });
    t.has(run('decode --records :2 bad.bns'), { status: 0, stdout: lines[0] + lines[1] });
    t.equal(run(`decode --records ${first}:${first + 3}`, archive).stdout, wanted);
    t.equal(run('decode --records 71999: long.bns').stdout, lines.at(-1));
  });

  t.test('leaves no file behind when it is interrupted', async (t) => {
    const before = list();
    const { child, closed } = start('encode --level max -T1 -o stopped.bns long');
    await until(() => list().length > before.length);
    child.kill('SIGTERM');
    t.same([await closed, list()], [[143, null], before]);
  });
});

t.test('a saved model', async (t) => {
  const { run, read } = inFolder(t, { sample: LOG });
  const id = /model (\w{16})/.exec(run('learn sample -o app.bnm').stderr)[1];
  const line = linesOf(LOG)[7];
  const { bytes } = run('encode --model app.bnm', line);
  t.ok(bytes.length < encode(line).length / 2);
  t.equal(run('decode --model app.bnm', bytes).stdout, line);
  t.match(run('decode', bytes), { status: 1, stderr: new RegExp(`needs the saved model ${id}`) });
  t.match(run('decode', read('app.bnm')).stderr, /it is a bnstream model/);
});

t.test("inspect shows users' text as text", async (t) => {
  const { run } = inFolder(t, { log: sampleStream(2000).replaceAll('"user"', '"<b>\x1b[31m"') });
  const table = run('inspect log').stdout;
  t.ok(table.includes('<b>\\u001b[31m') && !table.includes('\x1b'));
  t.match(run('inspect --dot log').stdout, /^digraph.*->/s);
  t.ok(run('inspect --svg log').stdout.includes('&lt;b&gt;'));
  t.same(
    JSON.parse(run('inspect --json', run('encode -c log').bytes).stdout),
    JSON.parse(run('inspect --json log').stdout),
  );
});

t.test('tar -I', has('tar'), async (t) => {
  const { shell, read } = inFolder(t, { 'a.log': LOG, 'b.csv': sampleStream(200, 'csv') });
  const program = '-I "$BNSTREAM --level fast"';
  t.equal(
    shell(`tar ${program} -cf all.tar.bns a.log b.csv && mkdir out && tar ${program} -xf all.tar.bns -C out`).status,
    0,
  );
  t.same([read('out/a.log'), read('out/b.csv')], [read('a.log'), read('b.csv')]);
});

t.test('logrotate', has('logrotate'), async (t) => {
  const { path, read } = inFolder(t, { 'app.log': LOG });
  const settings = ['rotate 2', 'compress', `compresscmd ${CLI}`, 'compressext .bns', 'compressoptions -9'];
  fs.writeFileSync(path('conf'), `${path('app.log')} {\n${settings.join('\n')}\n}\n`, { mode: 0o644 });
  execFileSync('logrotate', ['--force', '--state', path('state'), path('conf')]);
  t.equal(Buffer.from(decode(read('app.log.1.bns'))).toString(), LOG);
});
