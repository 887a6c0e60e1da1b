// Made-up requests to a shop, for the other examples.
const PATHS = ['/', '/search', '/cart', '/checkout'];

export function* requests(count) {
  for (let id = 0; id < count; id++) {
    const path = PATHS[(id * id + (id >> 3)) % PATHS.length];
    const status = path === '/checkout' && id % 7 === 0 ? 503 : 200;
    yield { id, path, status, ms: (status === 503 ? 900 : 10) + ((id * 37) % 23) };
  }
}

export const ndjson = (count) => Array.from(requests(count), (request) => `${JSON.stringify(request)}\n`);
