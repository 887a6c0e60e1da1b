// An HTTP service with two switches: a cache, and the size of its pool of connections to a database.
import { once } from 'node:events';
import { Agent, createServer, get } from 'node:http';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const CACHED_ITEMS = 20;

export async function request(port, path, agent) {
  const [response] = await once(get({ host: '127.0.0.1', port, path, agent }), 'response');
  return text(response);
}

async function listen(answer) {
  const server = createServer(async ({ url }, response) => response.end(await answer(url)));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { port: server.address().port, close: () => server.close().closeAllConnections() };
}

/** Stands in for a database: queries that run together slow each other down. */
function startDatabase() {
  let running = 0;
  return listen(async (path) => {
    await sleep(15 + running++);
    running--;
    return `The price of ${path}`;
  });
}

/** Starts the service. It reads `settings` for each request, and gives `log` a record of it. */
export async function startService(settings, log) {
  const database = await startDatabase();
  const pool = new Agent({ keepAlive: true });
  const cache = new Map();
  const service = await listen(async (path) => {
    const start = performance.now();
    const cached = settings.cache ? cache.get(path) : undefined;
    pool.maxSockets = settings.pool;
    // Idle connections would be used again whatever the limit.
    for (const idle of Object.values(pool.freeSockets))
      for (const socket of idle.splice(settings.pool)) socket.destroy();
    const body = cached ?? (await request(database.port, path, pool));
    cache.delete(path);
    cache.set(path, body);
    if (cache.size > CACHED_ITEMS) cache.delete(cache.keys().next().value);
    log({ ...settings, hit: cached !== undefined, ms: Number((performance.now() - start).toFixed(1)) });
    return body;
  });
  return {
    port: service.port,
    close() {
      pool.destroy();
      service.close();
      database.close();
    },
  };
}
