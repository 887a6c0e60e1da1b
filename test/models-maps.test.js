import t from 'tap';
import { stagesByTree } from '../bench/_map-learners.ts';
import { coupledChains, fleet, searchFirstBlock } from '../bench/_thin-contexts.ts';
import { allRows } from '../bench/papers/_models.ts';
import { range } from '../src/arrays.ts';
import { finish } from '../src/codec/blocks.ts';
import { chooseMaps, MAP_EFFORT } from '../src/codec/map-trial.ts';
import { decode, encode, inspect, learn, MessageCodec } from '../src/index.ts';
import { countContexts } from '../src/models/contexts.ts';
import { Work } from '../src/network/staging/work.ts';

const MAX = { level: 'max' };
const linesOf = (bytes) => new TextDecoder().decode(bytes).split(/(?<=\n)/);
const mappedFields = (input, options) => inspect(input, options).fields.filter(({ stages }) => stages);

t.test('max is a tenth smaller with maps, on many thin contexts in a few stages', async (t) => {
  const input = fleet(30_000, 2000);
  const archive = encode(input, MAX);
  t.ok(archive.length <= 0.9 * searchFirstBlock(input, 'max').size());
  t.equal(Buffer.compare(decode(archive), input), 0);
});

t.test('the search finds stages on three parents that are too many for a table', async (t) => {
  // Five stages, and the one for new contexts.
  t.match(mappedFields(coupledChains(60_000), MAX), range(2).fill({ stages: 6, mapMethod: 'staged' }));
});

t.test('maps need none of the functions that differ between engines', async (t) => {
  const input = fleet(6000, 300);
  const { kernel, block } = searchFirstBlock(input, 'max');
  const unportable = ['log', 'log2', 'log1p', 'log10', 'exp', 'expm1', 'pow', 'hypot'];
  const originals = Object.fromEntries(unportable.map((name) => [name, Math[name]]));
  Object.assign(Math, Object.fromEntries(unportable.map((name) => [name, undefined])));
  let maps;
  try {
    maps = finish(chooseMaps(kernel, block));
  } finally {
    Object.assign(Math, originals);
  }
  t.equal(maps.length, 1);
});

t.test('fast and default make no maps, nor does max where every context is alike', async (t) => {
  for (const level of ['fast', 'default']) t.same(mappedFields(fleet(6000, 300), { level }), []);
  t.same(mappedFields(fleet(6000, 6000, { isInTurn: false }), MAX), []);
});

t.test('a map that is to outlive its block must save on records that it has not seen', async (t) => {
  // Each device reports twenty times and is never seen again.
  const input = new TextEncoder().encode(linesOf(fleet(12_000, 600)).slice(1).sort(byDevice).join(''));
  const keptMaps = (isLast) => {
    const { kernel, block } = searchFirstBlock(input, 'max');
    return finish(chooseMaps(kernel, { ...block, isLast }, { ...MAP_EFFORT, leastShare: 0 })).length;
  };
  t.same([keptMaps(true), keptMaps(false)], [1, 0]);

  function byDevice(first, second) {
    return Number.parseInt(first, 10) - Number.parseInt(second, 10);
  }
});

t.test('a map carries on through later blocks, networks and new contexts', async (t) => {
  const options = { ...MAX, memory: 8 };
  const input = Buffer.concat([fleet(50_000, 800), fleet(20_000, 1500)]);
  t.equal(mappedFields(input.subarray(0, 300_000), options).length, 1);
  t.equal(Buffer.compare(decode(encode(input, options)), input), 0);
});

t.test('a saved model keeps its maps, for messages and streams with contexts old and new', async (t) => {
  const [, ...lines] = linesOf(fleet(30_000, 1000));
  const model = learn(lines);
  const fresh = linesOf(fleet(1200, 1200)).slice(1);
  t.equal(mappedFields(fresh.slice(0, 50).join(''), { model }).length, 1);
  const [sender, receiver] = [new MessageCodec(model), new MessageCodec(model)];
  const roundTrip = (line) => new TextDecoder().decode(receiver.decode(sender.encode(line)));
  t.same(fresh.map(roundTrip), fresh);
  t.equal(new TextDecoder().decode(decode(encode(fresh.join(''), { model }), { model })), fresh.join(''));
});

t.test('every tree search compiles a context-specific rule to a map', async (t) => {
  const rows = allRows([20, 3, 4]);
  const column = (of, levels) => ({ values: rows.map(of), levels });
  const contexts = countContexts(
    column(([, type, code]) => (type === 0 ? code % 2 : 2), 3),
    [column((row) => row[1], 3), column((row) => row[2], 4)],
  );
  const byFirstUse = (stages) => Array.from(stages, (stage) => [...new Set(stages)].indexOf(stage)).join('');
  const expected = { pcart: '010122222222', pct: '010122222222', cstree: '012344445555' };
  for (const [method, stages] of Object.entries(expected))
    t.equal(byFirstUse(stagesByTree(method, contexts, new Work(1e7))), stages, method);
});
