// An Express server and a client that speak Content-Encoding: bnstream, both ways.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { createFetch, middleware } from 'bnstream/http';
import express from 'express';
import { requests } from './records.js';

const app = express();
app.use(middleware());
app.post('/failures', express.json({ limit: '1mb' }), (request, response) => {
  response.json(request.body.filter(({ status }) => status >= 500));
});
const server = app.listen(0, '127.0.0.1');
await once(server, 'listening');
const sockets = [];
server.on('connection', (socket) => sockets.push(socket));
const received = () => sockets.reduce((sum, { bytesRead }) => sum + bytesRead, 0);

const fetch = createFetch();
const body = JSON.stringify([...requests(2000)]);

// The first request goes as it is. Its response invites compression, so the second is compressed.
for (const attempt of ['first', 'second']) {
  const before = received();
  const response = await fetch(`http://127.0.0.1:${server.address().port}/failures`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body,
  });
  assert.deepEqual(
    await response.json(),
    JSON.parse(body).filter(({ status }) => status >= 500),
  );
  console.log(`The ${attempt} request took ${received() - before} bytes`);
}
server.close();
