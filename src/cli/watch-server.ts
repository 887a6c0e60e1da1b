// The page and the metrics of `watch`.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type IncomingMessage, type Server } from 'node:http';
import { type AddressInfo, isIP } from 'node:net';
import { BnstreamError } from '../errors.ts';
import { drawingOf } from '../graph/drawing.ts';
import { toSvg } from '../graph/svg.ts';
import type { Dashboard } from '../monitor/dashboard.ts';
import { bytesByField } from '../monitor/field-bytes.ts';
import { formatMetrics } from '../monitor/metrics.ts';
import type { Table } from '../records/table.ts';

export interface ServeOptions {
  serve: number;
  host?: string;
  allowHost?: string[];
}

interface Reply {
  status?: number;
  type: string;
  body: string | Uint8Array;
}

const TEXT = 'text/plain; charset=utf-8';
const JSON_TYPE = 'application/json';
const HEADERS = {
  'cache-control': 'no-store',
  'content-security-policy': "default-src 'self'; img-src 'self' data:; base-uri 'none'; frame-ancestors 'none'",
  'x-content-type-options': 'nosniff',
};
/** Dear answers may take this share of the time, however often they are asked for. */
const MAX_TIME_SHARE = 0.01;

/** Keeps an answer while `keyOf` stays the same, and for long enough that working it out never slows the stream. */
function rationed(keyOf: () => unknown, compute: () => Reply): () => Reply {
  let last: { key: unknown; reply: Reply; until: number } | undefined;
  return () => {
    const [key, start] = [keyOf(), performance.now()];
    if (last && (last.key === key || start < last.until)) return last.reply;
    const reply = compute();
    last = { key, reply, until: start + (performance.now() - start) / MAX_TIME_SHARE };
    return reply;
  };
}

function routesOf(dashboard: Dashboard, recent: () => readonly Table[]): Map<string, () => Reply> {
  const file = (name: string, type: string): (() => Reply) => {
    const body = readFileSync(new URL(`page/${name}`, import.meta.url));
    return () => ({ type: `${type}; charset=utf-8`, body });
  };
  let drawn = { key: '', body: '' };
  const graph = (): Reply => {
    const edges = dashboard.state?.edges ?? [];
    const key = JSON.stringify(edges);
    if (key !== drawn.key) drawn = { key, body: toSvg(drawingOf(edges)) };
    return { type: 'image/svg+xml', body: drawn.body };
  };
  const bytes = (): Reply => ({ type: JSON_TYPE, body: JSON.stringify(bytesByField(recent())) });
  return new Map([
    ['/', file('index.html', 'text/html')],
    ['/page.css', file('page.css', 'text/css')],
    ['/page.js', file('page.js', 'text/javascript')],
    ['/state.json', () => ({ type: JSON_TYPE, body: JSON.stringify(dashboard) })],
    ['/bytes.json', rationed(() => dashboard.records, bytes)],
    ['/graph.svg', graph],
    ['/metrics', () => ({ type: 'text/plain; version=0.0.4; charset=utf-8', body: formatMetrics(dashboard) })],
  ]);
}

/** A foreign site can point its own name at this machine, and then read the page. It cannot do that with an address. */
function isOurs(header: string | undefined, names: readonly string[]): boolean {
  const [, bracketed, plain] = /^(?:\[([\da-f:.]+)\]|([^:[\]]+))(?::\d+)?$/i.exec(header ?? '') ?? [];
  const name = (bracketed ?? plain ?? '').toLowerCase();
  return isIP(name) !== 0 || names.includes(name);
}

/** Starts the server, and returns it with the address of the page. */
export async function serve(
  dashboard: Dashboard,
  recent: () => readonly Table[],
  { serve: port, host = '127.0.0.1', allowHost = [] }: ServeOptions,
): Promise<{ server: Server; url: string }> {
  const routes = routesOf(dashboard, recent);
  const names = ['localhost', host, ...allowHost].map((name) => name.toLowerCase());
  const answer = ({ headers, method, url = '' }: IncomingMessage): Reply => {
    if (!isOurs(headers.host, names)) {
      return { status: 403, type: TEXT, body: 'This host name is not allowed: name it with --allow-host\n' };
    }
    if (method !== 'GET' && method !== 'HEAD') return { status: 405, type: TEXT, body: 'Only GET is allowed\n' };
    try {
      return routes.get(url.split('?')[0])?.() ?? { status: 404, type: TEXT, body: 'Not found\n' };
    } catch (error) {
      // A fault in drawing the page must not end the watch.
      return { status: 500, type: TEXT, body: `${error}\n` };
    }
  };
  const server = createServer((request, response) => {
    const { status = 200, type, body } = answer(request);
    response.writeHead(status, { ...HEADERS, 'content-type': type, allow: 'GET, HEAD' }).end(body);
  });
  server.maxConnections = 256;
  server.setTimeout(30_000);
  await once(server.listen(port, host), 'listening').catch((cause: NodeJS.ErrnoException) => {
    const reason = cause.code === 'EADDRINUSE' ? 'it is in use, so choose another with --serve' : cause.message;
    throw new BnstreamError('BAD_DATA', `Cannot listen on port ${port} of ${host}: ${reason}`, { cause });
  });
  return { server, url: `http://${isIP(host) === 6 ? `[${host}]` : host}:${(server.address() as AddressInfo).port}/` };
}
