// A made-up web service's log, the same on every run, in each format that bnstream parses.

const ROUTES = [
  { method: 'GET', path: '/api/products', service: 'catalog', ms: 12, bytes: 5200 },
  { method: 'GET', path: '/api/cart', service: 'cart', ms: 7, bytes: 640 },
  { method: 'POST', path: '/api/cart', service: 'cart', ms: 18, bytes: 96 },
  { method: 'POST', path: '/api/checkout', service: 'payments', ms: 240, bytes: 310 },
  { method: 'GET', path: '/health', service: 'gateway', ms: 1, bytes: 2 },
];
const REGIONS = ['eu-west', 'us-east', 'ap-south'];
const AGENTS = ['Mozilla/5.0 (Linux x86_64) Firefox/128.0', 'shop-ios/4.2.1', 'shop-android/4.1.9'];

/** Records of requests. Each user has a region and a client; the route and the cache drive the latency. */
export function* sampleRecords(count, seed = 1) {
  let state = seed;
  const draw = (choices) => {
    state = (state * 48271) % 0x7fffffff;
    return state % choices;
  };
  let time = Date.UTC(2026, 0, 5, 9);
  for (let request = 0; request < count; request++) {
    const { method, path, service, ms, bytes } = ROUTES[Math.min(draw(5), draw(6))];
    const user = Math.min(draw(400), draw(400));
    const cache = method === 'GET' && draw(10) < 7 ? 'hit' : 'miss';
    const status = draw(service === 'payments' ? 12 : 300) === 0 ? 503 : 200;
    time += draw(40);
    yield {
      time: new Date(time).toISOString(),
      request: 810_000 + request,
      user: `user-${1000 + user}`,
      region: REGIONS[user % 3],
      agent: AGENTS[(user >> 2) % 3],
      method,
      path,
      service,
      cache,
      status,
      ms: (cache === 'hit' ? 1 : ms) + draw(4) + (status === 503 ? 900 : 0),
      bytes: status === 200 ? bytes : 57,
    };
  }
}

const WRITERS = {
  ndjson: (record) => JSON.stringify(record),
  csv: (record) => Object.values(record).join(','),
  text: (r) =>
    `${r.time} [${r.service}] ${r.user} from ${r.region}: ${r.method} ${r.path} gave ${r.status} in ${r.ms} ms, cache ${r.cache}`,
};

/** The same records as lines of `ndjson`, `csv` or `text`. */
export function sampleStream(count, format = 'ndjson', seed = 1) {
  const records = [...sampleRecords(count, seed)];
  const header = format === 'csv' && count > 0 ? `${Object.keys(records[0]).join(',')}\n` : '';
  return header + records.map((record) => `${WRITERS[format](record)}\n`).join('');
}
