// Puts the service under load, lets the bandit tune it, and logs each request to an archive.
//   node examples/tuned-service/tune.js [LOG]
import { mkdtempSync } from 'node:fs';
import { Agent } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { finished } from 'node:stream/promises';
import { BackdoorBandit } from 'bnstream/bandit';
import { Random } from 'bnstream/causal';
import { createWriter } from 'bnstream/file';
import { request, startService } from './service.js';

const OBSERVED_ROUNDS = 80;
const TRIAL_ROUNDS = 60;

const path = process.argv[2] ?? join(mkdtempSync(join(tmpdir(), 'bnstream-')), 'service.ndjson.bns');
const writer = createWriter(path, { objectMode: true });
const random = new Random(1);
const agent = new Agent({ keepAlive: true });
const settings = {};
const latencies = [];
let round;
const service = await startService(settings, (record) => {
  latencies.push(record.ms);
  writer.write({ ...round, ...record });
});
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;

/** A burst of requests. The settings that are not `fixed` follow the old habit: a cache mostly in busy times. */
async function runRound(fixed, trial = '') {
  const clients = random.uniform() < 0.5 ? 4 : 16;
  Object.assign(settings, { cache: random.uniform() < (clients > 4 ? 0.85 : 0.15), pool: 1 }, fixed);
  round = { clients, trial };
  const item = () => `/item/${random.integer(50)}`;
  await Promise.all(Array.from({ length: clients }, () => request(service.port, item(), agent)));
  return { clients, ...settings, ms: mean(latencies.splice(0)) };
}

const observed = [];
while (observed.length < OBSERVED_ROUNDS) observed.push(await runRound({}));
for (const cache of [false, true]) {
  const ms = mean(observed.filter((record) => record.cache === cache).map((record) => record.ms));
  console.log(`As logged, with cache=${cache}: ${ms.toFixed(1)} ms`);
}

// An arm sets one switch, so the best is kept and the bandit goes on to the other.
const arms = { cache: [false, true], pool: [1, 2, 8] };
const best = {};
while (Object.keys(arms).length > 0) {
  const bandit = new BackdoorBandit({ arms, reward: 'ms', minimize: true });
  if (Object.keys(best).length === 0) for (const record of observed) bandit.observe(record);
  for (let trial = 0; trial < TRIAL_ROUNDS; trial++) {
    const { id, field, value } = bandit.choose();
    bandit.update(id, await runRound({ ...best, [field]: value }, field));
  }
  const advice = bandit.advise();
  console.table(advice.arms.map(({ arm, mean, trials }) => ({ arm, ms: Number(mean.toFixed(1)), trials })));
  const [field, value] = advice.suggest.split('=');
  best[field] = JSON.parse(value);
  delete arms[field];
}

agent.destroy();
service.close();
await finished(writer.end());
console.log(`The best settings: cache=${best.cache}, pool=${best.pool}`);
console.log(`To look at the log: npx bnstream watch ${path} --serve 8080 --lags 0 \\`);
console.log('  --arms cache,pool --reward ms --minimize --intervened trial');
