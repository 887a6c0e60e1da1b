// Generated inputs with a known entropy, and inputs that are hard on a parser.
import { Random } from '../../src/stats/random.ts';

const entropyOf = (chances: number[]): number => chances.reduce((bits, chance) => bits - chance * Math.log2(chance), 0);

/** A value that equals `parent` with the given chance, and is else any other of `levels`. */
function echo(random: Random, parent: number, chance: number, levels: number): number {
  return random.uniform() < chance ? parent : (parent + 1 + random.integer(levels - 1)) % levels;
}

const echoBits = (chance: number, levels: number): number =>
  entropyOf([chance, ...Array(levels - 1).fill((1 - chance) / (levels - 1))]);

/** The three synthetic sets of Davies's thesis (section 2.4.1), as CSV, with their entropy in bytes. */
export function syntheticSets(records: number, seed = 1): { name: string; text: string; entropy: number }[] {
  const random = new Random(seed);
  const columns = random.shuffle([...Array(40).keys()]);
  const family = (size: number, chance: number, levels: number): number[] => {
    const first = random.integer(levels);
    return [first, ...Array.from({ length: size - 1 }, () => echo(random, first, chance, levels))];
  };
  const sets: [string, number, () => number[]][] = [
    [
      'independent bits',
      32 * entropyOf([0.2, 0.8]),
      () => Array.from({ length: 32 }, () => Number(random.uniform() >= 0.2)),
    ],
    ['one family', 5 + 31 * echoBits(0.5, 32), () => family(32, 0.5, 32)],
    [
      'ten shuffled families',
      10 * (2 + 3 * echoBits(0.9, 4)),
      () => {
        const row = Array.from({ length: 10 }, () => family(4, 0.9, 4)).flat();
        return columns.map((column) => row[column]);
      },
    ],
  ];
  return sets.map(([name, bits, row]) => ({
    name,
    text: Array.from({ length: records }, () => `${row().join(',')}\n`).join(''),
    entropy: (bits * records) / 8,
  }));
}

export function randomBytes(length: number, seed = 1): Uint8Array {
  const random = new Random(seed);
  return Uint8Array.from({ length }, () => random.integer(256));
}

/** Each is about `size` bytes long. */
export function awkwardInputs(size: number): Record<string, string> {
  const count = (bytesEach: number): number[] => [...Array(Math.ceil(size / bytesEach)).keys()];
  return {
    'one line of words': count(10)
      .map((index) => `word${index % 977} `)
      .join(''),
    'one long string': `{"text":"${'x'.repeat(size)}"}\n`,
    'one object with many keys': `{${count(16)
      .map((index) => `"key${index.toString(36)}":${index % 7}`)
      .join(',')}}\n`,
    'a new key in every record': count(24)
      .map((index) => `{"k${(index * 7919).toString(36)}":{"n":${index % 9}}}\n`)
      .join(''),
    'deep arrays': `${'['.repeat(size / 2)}${']'.repeat(size / 2)}\n`,
    'deep objects': `${'{"a":'.repeat(size / 6)}1${'}'.repeat(size / 6)}\n`,
    'objects that never close': '{"a":'.repeat(size / 5),
    'one row of many cells': `${count(3)
      .map((index) => index % 50)
      .join(',')}\n`,
    'quotes that never close': count(8)
      .map((index) => `${index % 9},"a,b\n`)
      .join(''),
    'nothing but line ends': '\n'.repeat(size),
    zeros: '\0'.repeat(size),
  };
}
