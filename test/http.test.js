import { once } from 'node:events';
import { Agent, createServer, request } from 'node:http';
import { Readable } from 'node:stream';
import { buffer, text } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import express from 'express';
import t from 'tap';
import { rotatedFiles } from '../adapters/file/index.ts';
import { createFetch, middleware, wrapHandler } from '../adapters/http/index.ts';
import { decode, decoder, encode, encoder } from '../src/index.ts';
import { postBatch, startCollector, storedLines } from './support/collector-load.js';
import { line, lines, readText } from './support/faces.js';
import { temporaryPath } from './support/folder.js';

const LOG = lines(100);
const ARCHIVE = encode(LOG);
const OFFER = { 'accept-encoding': 'bnstream' };
const CODED = { 'content-encoding': 'bnstream' };
const NEVER_IDLE = { flushInterval: Number.POSITIVE_INFINITY };

async function listen(t, listener) {
  const server = createServer(listener).listen(0, '127.0.0.1');
  await once(server, 'listening');
  t.teardown(() => server.close().closeAllConnections());
  return `http://127.0.0.1:${server.address().port}`;
}

function withMiddleware(listener, options) {
  const bnstream = middleware(options);
  return (request, response) => bnstream(request, response, () => listener(request, response));
}

// Both kinds of server around one handler, from a request's body to a status, headers and a body.
const SERVERS = {
  middleware: (handle, options) =>
    withMiddleware(async (request, response) => {
      try {
        const { status = 200, headers, body } = await handle(request, request.headers);
        response.statusCode = status;
        for (const [name, value] of Object.entries(headers ?? {})) response.setHeader(name, value);
        if (body?.[Symbol.asyncIterator]) await pipeline(body, response);
        else response.end(body);
      } catch {
        if (!response.destroyed) response.writeHead(500).end('The handler failed');
      }
    }, options),

  wrapHandler(handle, options) {
    const handler = wrapHandler(async (request) => {
      const { body, ...init } = await handle(request.body ?? Readable.from([]), Object.fromEntries(request.headers));
      return new Response(body?.[Symbol.asyncIterator] ? ReadableStream.from(body) : body, init);
    }, options);
    return async (request, response) => {
      const { method, headers } = request;
      const body = method === 'POST' ? ReadableStream.from(request) : undefined;
      const answer = await handler(new Request('http://127.0.0.1/', { method, headers, body, duplex: 'half' }));
      response.writeHead(answer.status, Object.fromEntries(answer.headers));
      await pipeline(answer.body ?? [], response).catch(() => {});
    };
  },
};

async function ask(url, headers, { body, ...options } = {}) {
  const method = body === undefined ? 'GET' : 'POST';
  const [response] = await once(request(url, { method, headers, agent: false, ...options }).end(body), 'response');
  return { status: response.statusCode, headers: response.headers, body: await buffer(response) };
}

const plainOf = ({ headers, body }) =>
  String(headers['content-encoding'] === 'bnstream' ? Buffer.from(decode(body)) : body);
const echo = async (body) => ({ body: await text(body) });

for (const [name, serve] of Object.entries(SERVERS)) {
  t.test(name, async (t) => {
    t.test('compresses only for a client that asks for it by name', async (t) => {
      const url = await listen(
        t,
        serve(() => ({ body: LOG })),
      );
      const offers = ['bnstream', 'gzip, BNStream ; Q=0.001', 'bnstream;q=0.5, identity;q=0.5', 'bnstream, *;q=0'];
      const others = [
        '',
        '*',
        'gzip',
        'bnstream;q=0',
        'bnstream;q=0.000, *',
        'bnstream;q=0.5, identity',
        'bnstream;q=2',
        'xbnstream',
      ];
      for (const offer of [...offers, ...others, undefined]) {
        const response = await ask(url, offer === undefined ? {} : { 'accept-encoding': offer });
        const seen = [response.headers['content-encoding'], response.headers.vary, plainOf(response) === LOG];
        t.same(seen, [offers.includes(offer) ? 'bnstream' : undefined, 'Accept-Encoding', true], `for "${offer}"`);
      }
    });

    t.test('gives a compressed body true headers, for HEAD too', async (t) => {
      const headers = { etag: '"v1"', vary: 'Origin', 'content-length': LOG.length, 'accept-ranges': 'bytes' };
      const url = await listen(
        t,
        serve(() => ({ headers, body: LOG })),
      );
      for (const method of ['GET', 'HEAD']) {
        const response = await ask(url, OFFER, { method });
        t.has(response.headers, { ...CODED, ...OFFER, etag: 'W/"v1"', vary: 'Origin, Accept-Encoding' });
        t.notOk(response.headers['content-length'] ?? response.headers['accept-ranges']);
        t.equal(response.body.length > 0, method === 'GET');
      }
      t.has((await ask(url, {})).headers, {
        etag: '"v1"',
        'content-length': `${LOG.length}`,
        'accept-ranges': 'bytes',
      });
    });

    t.test('leaves alone what must not or need not be compressed', async (t) => {
      let answer;
      const url = await listen(
        t,
        serve(() => answer),
      );
      for (answer of [
        { status: 204 },
        { status: 201 },
        { body: 'short' },
        { status: 206, headers: { 'content-range': `bytes 0-${LOG.length - 1}/99999` }, body: LOG },
        { headers: { 'cache-control': 'public, No-Transform' }, body: LOG },
        { headers: { 'content-encoding': 'gzip' }, body: LOG },
        { headers: CODED, body: LOG },
        { headers: { 'content-type': 'image/png' }, body: LOG },
        { headers: { 'content-digest': 'sha-256=:x:' }, body: LOG },
      ]) {
        const { status, headers, body } = await ask(url, OFFER);
        const seen = [status, headers['content-encoding'], String(body) === (answer.body ?? '')];
        t.same(seen, [answer.status ?? 200, answer.headers?.['content-encoding'], true]);
      }
      answer = { status: 415 };
      t.notOk((await ask(url, OFFER)).headers['accept-encoding'], 'a 415 for a media type names no codings');
    });

    t.test('a 304 has Vary and the tag that the client holds', async (t) => {
      const url = await listen(
        t,
        serve(() => ({ status: 304, headers: { etag: '"v1"' } })),
      );
      for (const etag of ['W/"v1"', '"v1"']) {
        const { headers } = await ask(url, { ...OFFER, 'if-none-match': etag });
        t.same([headers.etag, headers.vary, headers['content-encoding']], [etag, 'Accept-Encoding', undefined]);
      }
    });

    t.test('decodes requests, and refuses bad ones with the right status', async (t) => {
      const url = await listen(t, serve(echo, { maxBodyBytes: LOG.length, passEncodings: ['br'] }));
      const post = (coding, body) => ask(url, { 'content-encoding': coding }, { body });
      t.equal(plainOf(await post('BNStream', ARCHIVE)), LOG);
      t.equal(plainOf(await post('identity', LOG)), LOG);
      t.equal(plainOf(await post('br', 'passed')), 'passed');
      t.has(await post('bnstream', ''), { status: 200 });
      for (const body of [ARCHIVE.subarray(0, -1), ARCHIVE.with(40, ARCHIVE[40] ^ 1), LOG]) {
        const response = await post('bnstream', body);
        t.match([response.status, plainOf(response)], [400, /archive/]);
      }
      t.has(await post('bnstream', encode(`${LOG}x`)), { status: 413 });
      t.has(await post('bnstream', Buffer.concat(Array(1000).fill(encode('')))), { status: 413 }, 'too many segments');
      for (const coding of ['gzip', 'bnstream, bnstream', 'br, bnstream']) {
        t.has(await post(coding, ARCHIVE), { status: 415, headers: { 'accept-encoding': 'bnstream, br' } });
      }
    });

    t.test('pitfall 16: a body past the limit is refused while the client is still sending', async (t) => {
      let seen = 0;
      async function count(body) {
        for await (const chunk of body) seen += chunk.length;
      }
      const post = request(await listen(t, serve(count, { maxBodyBytes: 2e6 })), { method: 'POST', headers: CODED });
      post.on('error', () => {}).write(Buffer.concat(Array(100).fill(encode(new Uint8Array(1 << 20)))));
      t.equal((await once(post, 'response'))[0].statusCode, 413);
      t.ok(seen <= 2e6);
    });

    t.test('pitfall 8: a server-sent event arrives without waiting for the next', async (t) => {
      const events = new TransformStream();
      const sender = events.writable.getWriter();
      const headers = { 'content-type': 'text/event-stream' };
      const url = await listen(
        t,
        serve(() => ({ headers, body: events.readable }), NEVER_IDLE),
      );
      sender.write(Buffer.from('data: 0\n\n'));
      const [response] = await once(request(url, { headers: OFFER }).end(), 'response');
      const received = decoder()(response);
      for (const id of [0, 1, 2]) {
        t.equal(await readText(received, 9), `data: ${id}\n\n`);
        sender.write(Buffer.from(`data: ${id + 1}\n\n`)).catch(() => {});
      }
      await received.return();
    });

    t.test('pitfall 8: bodies are streamed both ways at once', async (t) => {
      const url = await listen(
        t,
        serve((body) => ({ body }), { flushInterval: 5 }),
      );
      const upload = new Readable({ read() {} });
      const post = request(url, { method: 'POST', headers: { ...OFFER, ...CODED } });
      const sent = pipeline(upload, encoder({ flushInterval: 5 }), post);
      upload.push(line(0));
      const received = decoder()((await once(post, 'response'))[0]);
      t.equal(await readText(received, line(0).length), line(0));
      upload.push(line(1));
      t.equal(await readText(received, line(1).length), line(1));
      upload.push(null);
      t.ok((await received.next()).done);
      await sent;
    });

    t.test('pitfall 9: a client that does not read stops the source, and one that leaves closes it', async (t) => {
      let made = 0;
      let onClosed;
      const closed = new Promise((resolve) => (onClosed = resolve));
      async function* noise() {
        try {
          for (; made < 2000; made++) yield crypto.getRandomValues(new Uint8Array(65_536));
        } finally {
          onClosed();
        }
      }
      const url = await listen(
        t,
        serve(() => ({ body: noise() })),
      );
      const [response] = await once(request(url, { headers: OFFER }).end(), 'response');
      for (let before = -1; made !== before; await sleep(200)) before = made;
      t.ok(made < 500, `${made} chunks`);
      response.destroy();
      await closed;
    });
  });
}

t.test('the middleware takes every form of writeHead, write and end', async (t) => {
  const calls = [];
  const forms = [
    { 'set-cookie': ['a=1', 'b=2'], 'content-length': LOG.length },
    ['Set-Cookie', 'a=1', 'set-cookie', 'b=2'],
    [
      ['set-cookie', 'a=1'],
      ['set-cookie', 'b=2'],
    ],
  ];
  const listener = (request, response) => {
    response.writeHead(200, 'Fine', forms[request.url.slice(1)]);
    response.write(Buffer.from(LOG).toString('hex'), 'hex', () => calls.push('write'));
    response.end(() => calls.push('end')).end();
    calls.push(response.writableEnded, response.write('late'));
  };
  const url = await listen(t, withMiddleware(listener));
  for (const form of forms.keys()) {
    const response = await ask(`${url}/${form}`, OFFER);
    t.same([response.headers['set-cookie'], plainOf(response)], [['a=1', 'b=2'], LOG]);
    t.same(calls.splice(0), [true, false, 'write', 'end']);
  }
});

t.test('a compressed body that the handler ignores leaves the connection usable', async (t) => {
  const sockets = new Set();
  const listener = withMiddleware((_request, response) => setTimeout(() => response.writeHead(401).end(), 20));
  const url = await listen(t, (request, response) => {
    sockets.add(request.socket);
    if (request.url === '/late') setTimeout(listener, 20, request, response);
    else listener(request, response);
  });
  const agent = new Agent({ keepAlive: true, maxSockets: 1 });
  const long = encode(Buffer.concat(Array.from({ length: 5 }, () => crypto.getRandomValues(new Uint8Array(65_536)))));
  for (const path of ['/', '/late']) {
    for (const body of [ARCHIVE, long, ARCHIVE]) t.has(await ask(url + path, CODED, { body, agent }), { status: 401 });
  }
  t.equal(sockets.size, 1);
});

t.test('under Express', async (t) => {
  const app = express().set('env', 'test');
  // By the time that a slow middleware is through, part or all of the body has arrived.
  app.use('/late', (_request, _response, next) => setTimeout(next, 30));
  app.use(middleware(), middleware());
  app.get('/file', (_request, response) => response.sendFile(fileURLToPath(import.meta.url), { dotfiles: 'allow' }));
  app.use(express.json({ limit: '1mb' }), (request, response) => response.json(request.body));
  const url = await listen(t, app);
  const headers = { ...OFFER, ...CODED, 'content-type': 'application/json' };
  const noise = Array.from({ length: 3 }, () =>
    Buffer.from(crypto.getRandomValues(new Uint8Array(65_536))).toString('hex'),
  );
  for (const json of [JSON.stringify([LOG]), JSON.stringify(noise)]) {
    const body = encode(json, { level: 'fast' });
    for (const path of ['/', '/late']) {
      t.ok(plainOf(await ask(url + path, headers, { body })) === json);
      t.has(await ask(url + path, headers, { body: body.subarray(0, -1) }), { status: 400 });
    }
  }
  const whole = await ask(`${url}/file`, OFFER);
  t.has(whole.headers, CODED);
  t.has(await ask(`${url}/file`, { ...OFFER, 'if-none-match': whole.headers.etag }), { status: 304 });
  const part = await ask(`${url}/file`, { ...OFFER, range: 'bytes=5-2004' });
  t.same([part.status, String(part.body)], [206, plainOf(whole).slice(5, 2005)]);
});

t.test('the fetch wrapper', async (t) => {
  const codings = [];
  let isRefusing = false;
  const server = SERVERS.middleware(echo);
  const url = await listen(t, (request, response) => {
    const coding = request.headers['content-encoding'];
    codings.push(coding ?? 'none');
    if (request.url === '/moved') response.writeHead(307, { location: '/' }).end();
    else if (request.url === '/gzip') response.writeHead(200, { 'content-encoding': 'gzip' }).end(gzipSync(LOG));
    else if (request.url === '/cut') response.writeHead(200, CODED).end(ARCHIVE.subarray(0, -1));
    else if (request.url === '/stall') response.writeHead(200, CODED).flushHeaders();
    else if (isRefusing) response.writeHead(coding ? 415 : 200).end(LOG);
    else server(request, response);
  });
  const fetch = createFetch();
  const post = async (path, body, send = fetch) =>
    (await send(url + path, { method: 'POST', body, duplex: 'half' })).text();

  for (const body of [LOG, LOG, new Blob([LOG]).stream()]) t.equal(await post('/', body), LOG);
  t.equal(await post('/', 'short'), 'short');
  t.equal(await post('/other', LOG), LOG);
  t.same(codings.splice(0), ['none', 'bnstream', 'bnstream', 'none', 'none'], 'compresses once a URL has invited it');

  const moved = await createFetch({ encodeRequests: true })(`${url}/moved`, { method: 'POST', body: LOG });
  t.same([moved.url, moved.redirected, moved.headers.get('content-encoding')], [`${url}/`, true, null]);
  t.equal(await moved.text(), LOG);
  t.same(codings.splice(0), ['bnstream', 'bnstream']);

  await t.rejects(post('/', LOG, createFetch({ maxBodyBytes: 100 })), { code: 'OUTPUT_LIMIT' });
  await t.rejects(post('/cut'), { code: 'TRUNCATED' });
  t.equal(await post('/gzip'), LOG);
  const controller = new AbortController();
  const stalled = await fetch(`${url}/stall`, { signal: controller.signal });
  controller.abort();
  await t.rejects(stalled.text(), { name: 'AbortError' });

  isRefusing = true;
  codings.length = 0;
  for (const _ of [1, 2]) t.equal(await post('/', LOG), LOG);
  t.same(codings, ['bnstream', 'none', 'none'], 'sends a refused body again as it is, and remembers');
});

t.test('bad options are refused at the start', async (t) => {
  t.throws(() => middleware({ maxBodyBytes: '1mb' }), { code: 'BAD_OPTION' });
  t.throws(() => wrapHandler(() => {}, { level: 'best' }), { code: 'BAD_OPTION' });
  t.throws(() => createFetch({ minBytes: -1 }), { code: 'BAD_OPTION' });
});

t.test('the collector keeps every acknowledged record of 100 clients, some of which hang up', async (t) => {
  const path = temporaryPath(t, 'logs.ndjson.bns');
  const acknowledged = [];
  let batch = 0;
  for (const signal of ['SIGKILL', 'SIGTERM']) {
    const { child, url } = await startCollector(path, 200);
    t.teardown(() => child.kill());
    const client = async () => {
      for (const _ of [1, 2]) acknowledged.push(await postBatch(url, batch++, 20));
    };
    await Promise.all(Array.from({ length: 100 }, client));
    child.kill(signal);
    await once(child, 'exit');
  }
  const expected = acknowledged.join('').match(/.*\n/g);
  t.equal(expected.length, 320 * 20);
  t.ok((await storedLines(path)).sort().join('') === expected.sort().join(''));
  t.ok((await rotatedFiles(path)).length > 0);
});
