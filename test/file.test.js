import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { appendFileSync, readdirSync, readFileSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { finished, pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { followContents } from '../adapters/file/follow.ts';
import { createWriter, follow, rotatedFiles } from '../adapters/file/index.ts';
import { FrameSplitter } from '../src/codec/frame-splitter.ts';
import { decode, decoder, encode, encoder, FLUSH, learn } from '../src/index.ts';
import { collect, cut, line, lines, readText } from './support/faces.js';
import { temporaryPath } from './support/folder.js';

const SMALL = { memory: 1 };
const QUICK = { pollInterval: 2 };
const FILE_ENTRY = new URL('../dist/file.js', import.meta.url);

const textOf = (path, options) => String(Buffer.from(decode(readFileSync(path), options)));
const textsOf = async (path) => [...(await rotatedFiles(path)), path].map((file) => textOf(file));
const append = (path, text, options) => finished(createWriter(path, { ...SMALL, ...options }).end(text));
/** The frames of an archive with a block for each text. */
const framesOf = (texts, options) => collect(encoder({ ...SMALL, ...options })(texts.flatMap((text) => [text, FLUSH])));

function nextWarning(t) {
  return new Promise((resolve) => t.capture(process, 'emitWarning', (warning) => resolve(String(warning))));
}

function following(t, items) {
  t.teardown(() => items.return());
  return async (expected, title) => t.equal(await readText(items, expected.length), expected, title);
}

async function* followBytes(path, options) {
  for await (const content of followContents(path, options)) yield* content;
}

t.test('the writer appends, makes its folder, and leaves an archive even when it got nothing', async (t) => {
  const path = temporaryPath(t, 'logs/app.log.bns');
  await append(path, undefined, { mode: 0o600 });
  t.equal(textOf(path), '');
  t.equal(statSync(path).mode & 0o777, 0o600);
  await append(path, line(0));
  await append(path, line(1), { level: 'fast' });
  t.equal(textOf(path), lines(2));
});

t.test('a flush resolves after the bytes are synced, and waiting flushes share a sync', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const handle = await open(dirname(path));
  const prototype = Object.getPrototypeOf(handle);
  await handle.close();
  const { datasync } = prototype;
  const syncedSizes = [];
  t.capture(prototype, 'datasync', async function () {
    await datasync.call(this);
    syncedSizes.push(statSync(path).size);
  });
  const writer = createWriter(path, SMALL);
  await Promise.all(Array.from({ length: 100 }, (_, id) => writer.write(line(id)) && writer.flush()));
  t.same(syncedSizes, [statSync(path).size]);
  t.equal(await readText(decoder()([readFileSync(path)]), lines(100).length), lines(100));
  await finished(writer.end());
});

t.test('rotation by size cuts at line ends, however the input is cut', async (t) => {
  for (const size of [1000, 1e6]) {
    const path = temporaryPath(t, 'app.log.bns');
    const writer = createWriter(path, { ...SMALL, maxBytes: 100 });
    const rotated = [];
    writer.on('rotate', (name) => rotated.push(name));
    await pipeline(cut(Buffer.from(lines(4000)), size), writer);
    const texts = await textsOf(path);
    t.ok(rotated.length > 2);
    t.same(await rotatedFiles(path), rotated);
    t.ok(texts.every((text) => text === '' || text.endsWith('\n')));
    t.ok(texts.join('') === lines(4000));
  }
});

t.test('rotation by age needs no further write, and makes no empty files', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const alive = setInterval(() => {}, 1000);
  t.teardown(() => clearInterval(alive));
  const writer = createWriter(path, { ...SMALL, maxAge: 20 });
  for (const id of [0, 1]) {
    writer.write(line(id));
    await once(writer, 'rotate');
    await sleep(60);
  }
  await finished(writer.end());
  t.same(await textsOf(path), [line(0), line(1), '']);
});

t.test('in object mode the writer rotates between values', async (t) => {
  const path = temporaryPath(t, 'events.bns');
  const writer = createWriter(path, { ...SMALL, objectMode: true, maxBytes: 1 });
  for (const id of [10, 11]) {
    writer.write({ id });
    await writer.flush();
  }
  await finished(writer.end());
  const read = (file) => collect(decoder({ objectMode: true })([readFileSync(file)]));
  t.same(await Promise.all((await rotatedFiles(path)).map(read)), [[{ id: 10 }], [{ id: 11 }]]);
});

t.test('after a crash at any byte, the writer keeps every whole block and carries on', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const frames = await framesOf(['a,1\n', 'b,2\n']);
  const earlier = encode('first\n', SMALL);
  const archive = Buffer.concat([earlier, ...frames]);
  const endOf = (count) => earlier.length + Buffer.concat(frames.slice(0, count)).length;
  const wrong = [];
  for (let length = 1; length <= archive.length; length++) {
    if (length > 6 && length < earlier.length - 1) continue;
    writeFileSync(path, archive.subarray(0, length));
    await append(path, 'next\n');
    const kept = [length > 6 && 'first\n', length >= endOf(2) && 'a,1\n', length >= endOf(3) && 'b,2\n'];
    if (textOf(path) !== `${kept.filter(Boolean).join('')}next\n`) wrong.push(length);
  }
  t.same(wrong, []);
  t.same(readdirSync(dirname(path)), ['app.log.bns']);
});

t.test('so it does after a crash between two segments', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const archive = encode(new Uint8Array(17 << 20), { ...SMALL, level: 'fast' });
  const { offset, size } = [...new FrameSplitter().split(archive)].find(({ kind }) => kind === 'segment-end');
  writeFileSync(path, archive.subarray(0, offset + size));
  await append(path, 'next\n');
  t.match(textOf(path).slice(-7), '\0\0next\n');
});

t.test('a killed process loses nothing that it had flushed', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const script = `
    import { createWriter } from '${FILE_ENTRY}';
    const writer = createWriter(process.argv[1], { memory: 1, maxBytes: 300 });
    for (let id = Number(process.argv[2]); ; id++) {
      writer.write(id + '\\n');
      await writer.flush();
      process.stdout.write(id + '\\n');
    }`;
  let acknowledged = '';
  for (const first of [1e6, 2e6, 3e6]) {
    const child = spawn(process.execPath, ['--input-type=module', '-e', script, path, first]);
    const enough = acknowledged.length + 400;
    for await (const chunk of child.stdout) {
      acknowledged += chunk;
      if (acknowledged.length > enough) child.kill('SIGKILL');
    }
  }
  await append(path);
  const stored = (await textsOf(path)).join('').split('\n');
  t.ok(acknowledged.length > 1200);
  t.same(
    acknowledged.split('\n').filter((id) => !stored.includes(id)),
    [],
  );
  t.equal(new Set(stored).size, stored.length);
});

t.test('a damaged file is copied before it is cut back', async (t) => {
  const [header, first, second] = await framesOf([line(0), line(1)]);
  const cases = [
    [[header, first, Buffer.alloc(4096)], line(0)],
    [[header, first, second.with(3, second[3] ^ 1)], line(0)],
    [[Buffer.alloc(100)], ''],
  ];
  for (const [parts, kept] of cases) {
    const path = temporaryPath(t, 'app.log.bns');
    writeFileSync(path, Buffer.concat(parts));
    const warning = nextWarning(t);
    await append(path, 'next\n');
    t.equal(textOf(path), `${kept}next\n`);
    t.same(readFileSync((await warning).match(/"([^"]*\.damaged)"/)[1]), Buffer.concat(parts));
  }
});

t.test('an unfinished file of another model is rotated as it is', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const model = learn(lines(50), SMALL);
  const unfinished = Buffer.concat((await framesOf([line(0)], { model })).slice(0, -1));
  writeFileSync(path, unfinished);
  await append(path, line(1), { model });
  t.equal(textOf(path, { model }), lines(2));
  writeFileSync(path, unfinished);
  const warning = nextWarning(t);
  await append(path, line(1));
  t.match(await warning, model.id);
  t.same(readFileSync((await rotatedFiles(path))[0]), unfinished);
  t.equal(textOf(path), line(1));
});

t.test('the writer refuses what it would spoil', async (t) => {
  const path = temporaryPath(t, 'app.log');
  for (const options of [{ maxBytes: 0 }, { maxAge: '1d' }, { level: 'best' }]) {
    t.throws(() => createWriter(path, options), { code: 'BAD_OPTION' });
  }
  writeFileSync(path, 'plain text\n');
  await t.rejects(append(path, 'more\n'), { code: 'NOT_AN_ARCHIVE', message: /app\.log/ });
  t.equal(readFileSync(path, 'utf8'), 'plain text\n');

  rmSync(path);
  const ousted = createWriter(path, SMALL).on('error', () => {});
  ousted.write(line(0));
  await ousted.flush();
  await append(path, line(1));
  ousted.write(line(2));
  await t.rejects(ousted.flush(), { message: /Another writer/ });
  t.equal(textOf(path), lines(2));
});

t.test('a write that the system refuses fails the flush, and what was flushed stays', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const script = `
    import { createWriter } from '${FILE_ENTRY}';
    const writer = createWriter(process.argv[1], { memory: 1 }).on('error', () => {});
    writer.write('kept\\n');
    await writer.flush();
    writer.write(crypto.getRandomValues(new Uint8Array(9000)));
    await writer.flush().catch((error) => process.stdout.write(error.code));`;
  const node = [process.execPath, '--input-type=module', '-e', script, path];
  // tap puts its own loader into every child's options, and that writes files too.
  const limited = 'ulimit -f 4; unset NODE_OPTIONS; exec "$@"';
  t.equal(String(spawnSync('sh', ['-c', limited, 'sh', ...node]).stdout), 'EFBIG');
  await append(path, 'next\n');
  t.equal(textOf(path), 'kept\nnext\n');
});

t.test('a plain file is followed through growth, truncation and rotation', async (t) => {
  const path = temporaryPath(t, 'app.log');
  writeFileSync(path, 'one\n');
  const expect = following(t, follow(path, QUICK));
  await expect('one\n');
  appendFileSync(path, 'two\n');
  await expect('two\n');
  writeFileSync(path, '3\n');
  await expect('3\n', 'shorter than before');
  writeFileSync(path, 'four and more\n');
  await expect('four and more\n', 'emptied and grown back between two looks');
  renameSync(path, `${path}.1`);
  writeFileSync(path, '');
  const late = expect('late\nnew\n', 'the old file is read until the new one is written to');
  await sleep(20);
  appendFileSync(`${path}.1`, 'late\n');
  appendFileSync(path, 'new\n');
  await late;
  rmSync(path);
  const back = expect('packed\n', 'removed, and back as an archive');
  await sleep(20);
  writeFileSync(path, encode('packed\n'));
  await back;
});

t.test('pitfall 12: a growing archive is followed, and a slow reader skips no rotated file', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const writer = createWriter(path, { ...SMALL, maxBytes: 200 });
  writer.write(line(0));
  await writer.flush();
  const expect = following(t, follow(path, QUICK));
  await expect(line(0));
  let count = 1;
  while ((await rotatedFiles(path)).length < 3) {
    writer.write(line(count++));
    await writer.flush();
  }
  await expect(lines(count - 1, 1), 'though the newest file is still empty');
  await finished(writer.end());
});

t.test('a follower sees each record once across a crash that tore a block', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const [header, first, second] = await framesOf([line(0), lines(50, 100)]);
  writeFileSync(path, Buffer.concat([header, first, second.subarray(0, -3)]));
  const expect = following(t, decoder()(followBytes(path, QUICK)));
  await expect(line(0));
  const next = expect(line(1));
  await sleep(20);
  await append(path, line(1));
  await next;
});

t.test('a follower reads long blocks, reports an unfinished archive and goes on, and stops at damage', async (t) => {
  const path = temporaryPath(t, 'app.log.bns');
  const noise = Buffer.concat(Array.from({ length: 5 }, () => crypto.getRandomValues(new Uint8Array(65_536))));
  writeFileSync(path, encode(noise).subarray(0, -1));
  const codes = [];
  const items = follow(path, { ...QUICK, onUnfinished: ({ code }) => codes.push(code) });
  for (let length = 0; length < noise.length; ) length += (await items.next()).value.length;
  writeFileSync(path, encode('after\n'));
  await following(t, items)('after\n');
  t.same(codes, ['TRUNCATED']);
  appendFileSync(path, 'this is no segment header, and is long enough to tell');
  await t.rejects(items.next(), { code: 'DAMAGED' });
});

t.test('following stops at an abort, and refuses what is no file', async (t) => {
  const path = temporaryPath(t, 'app.log');
  await t.rejects(collect(follow(path)), { code: 'ENOENT' });
  await t.rejects(collect(follow(dirname(path))), { code: 'BAD_DATA' });
  writeFileSync(path, '');
  const controller = new AbortController();
  const all = collect(followBytes(path, { signal: controller.signal }));
  await sleep(10);
  controller.abort();
  await t.rejects(all, { name: 'AbortError' });
});
