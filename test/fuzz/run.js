// Usage: npm run fuzz -- [MINUTES] [FIRST SEED]
import { CASES, runCase } from './cases.js';

/** The largest case takes a second or so, so one that takes this long has found work that is not linear. */
const SLOWEST_SECONDS = 10;

const [minutes = 20, firstSeed = Date.now() % 1e9] = process.argv.slice(2).map(Number);
let [seed, faults] = [firstSeed, 0];
console.log(`Fuzzing for ${minutes} minutes from seed ${firstSeed}`);
for (; performance.now() < minutes * 60_000; seed++) {
  for (const name of Object.keys(CASES)) {
    const started = process.cpuUsage();
    try {
      runCase(name, seed);
      if (process.cpuUsage(started).user > SLOWEST_SECONDS * 1e6)
        throw new Error(`The case "${name}" is slow with seed ${seed}`);
    } catch (error) {
      console.error(error.message, error.cause?.stack ?? '');
      faults++;
    }
  }
}
console.log(`${(seed - firstSeed) * Object.keys(CASES).length} cases, ${faults} faults`);
process.exitCode = Number(faults > 0);
