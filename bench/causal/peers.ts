// The Python peers, installed on first use into a virtual environment under .cache/.
import { execFileSync } from 'node:child_process';
import { existsSync, writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import type { Edge } from '../../src/graph/graph.ts';

const PACKAGES = ['tigramite==5.2.10.1', 'causal-learn==0.1.4.8', 'joblib'];
const HOME = fileURLToPath(new URL('../../.cache/peers', import.meta.url));
const SCRIPT = fileURLToPath(new URL('peers.py', import.meta.url));

function install(): void {
  if (existsSync(`${HOME}/installed`)) return;
  console.error(`Installing ${PACKAGES.join(', ')} into .cache/peers`);
  execFileSync('python3', ['-m', 'venv', HOME], { stdio: 'inherit' });
  execFileSync(`${HOME}/bin/pip`, ['install', '--quiet', ...PACKAGES], { stdio: 'inherit' });
  writeFileSync(`${HOME}/installed`, '');
}

/** Runs causal-learn's PC or tigramite's PCMCI+ on each set of records, on one thread. */
export function runPeer(
  peer: 'pc' | 'pcmci',
  jobs: readonly { records: readonly object[]; lags: number }[],
): { edges: Edge[]; seconds: number }[] {
  install();
  const input = JSON.stringify(jobs.map(({ records, lags }) => ({ rows: records.map(Object.values), lags })));
  const env = { ...process.env, OMP_NUM_THREADS: '1', OPENBLAS_NUM_THREADS: '1' };
  return JSON.parse(execFileSync(`${HOME}/bin/python`, [SCRIPT, peer], { input, env, encoding: 'utf8' }));
}
