import { once } from 'node:events';
import type { Worker } from 'node:worker_threads';
import type { Job, Outcome, Task } from './jobs.ts';

/** Worker threads, of which the first to be free takes the oldest job. */
export class Crew {
  readonly #task: Task;
  readonly #mostWorkers: number;
  readonly #workers: Worker[] = [];
  readonly #idle: Worker[] = [];
  readonly #waiting: ((worker: Worker) => void)[] = [];

  constructor(task: Task, mostWorkers: number) {
    this.#task = task;
    this.#mostWorkers = mostWorkers;
  }

  /** Starts a worker, if none is idle and one more is allowed. */
  async hire(): Promise<void> {
    if (this.#idle.length > 0 || this.#workers.length === this.#mostWorkers) return;
    // Loaded late: it adds 5 ms to a start-up that most inputs do not need it for.
    const { Worker } = await import('node:worker_threads');
    const options = { workerData: this.#task, resourceLimits: { maxYoungGenerationSizeMb: 2 } };
    const worker = new Worker(new URL('./worker.js', import.meta.url), options);
    this.#workers.push(worker);
    this.#release(worker);
  }

  /** A worker that fails takes no further job. Those that wait are younger, so its failure is met first. */
  async code(job: Job): Promise<Outcome> {
    const worker = this.#idle.pop() ?? (await new Promise<Worker>((resolve) => this.#waiting.push(resolve)));
    worker.postMessage(job);
    const [outcome] = await once(worker, 'message');
    this.#release(worker);
    return outcome;
  }

  async close(): Promise<void> {
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }

  #release(worker: Worker): void {
    const next = this.#waiting.shift();
    if (next) next(worker);
    else this.#idle.push(worker);
  }
}
