// Ends a broker and deletes its folder once the process that started it has gone, however that one ended.
import { rmSync } from 'node:fs';

const [pid, directory] = process.argv.slice(2);
process.stdin.resume().on('close', () => {
  try {
    process.kill(Number(pid), 'SIGKILL');
  } finally {
    rmSync(directory, { recursive: true, force: true, maxRetries: 5 });
  }
});
