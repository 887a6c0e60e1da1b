// Logs through a transport, then ends in the way that its argument asks for.
import { once } from 'node:events';
import pino from 'pino';

const { transport, ending, isReady, count } = JSON.parse(process.argv[2]);
const stream = pino.transport(transport);
const logger = pino(stream);
if (isReady) await once(stream, 'ready');
for (let id = 0; id < count; id++) logger.info(`é ${id}`);
logger.error('last');

if (ending === 'exit') process.exit(3);
if (ending === 'throw') throw new Error('Uncaught');
if (ending === 'reject') Promise.reject(new Error('Unhandled'));
if (ending === 'kill') logger.flush(() => process.kill(process.pid, 'SIGKILL'));
if (ending === 'terminate') {
  process.once('SIGTERM', () => process.exit(143));
  setTimeout(() => {}, 60_000);
  process.kill(process.pid, 'SIGTERM');
}
