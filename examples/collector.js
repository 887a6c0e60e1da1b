// A log collector: it takes NDJSON by POST, plain or compressed, and writes rotated archives.
// Status 204 means that the records are on disk. A client that gets anything else sends them again.
import { createServer } from 'node:http';
import { createWriter } from 'bnstream/file';
import { middleware } from 'bnstream/http';

const MAX_BODY_BYTES = 4 << 20;

const [path, port = 8080, maxBytes = 64e6] = process.argv.slice(2);
if (!path) {
  console.log('Usage: node examples/collector.js ARCHIVE [PORT] [BYTES_PER_FILE]');
  process.exit();
}

const writer = createWriter(path, { format: 'ndjson', memory: 16, maxBytes: Number(maxBytes), maxAge: 3_600_000 });

/** Nothing is written until the body is whole, so a client that hangs up leaves no half record behind. */
async function readBody(request) {
  const chunks = [];
  let length = 0;
  for await (const chunk of request) {
    length += chunk.length;
    if (length <= MAX_BODY_BYTES) chunks.push(chunk);
  }
  return length <= MAX_BODY_BYTES ? Buffer.concat(chunks) : undefined;
}

async function collect(request, response) {
  if (request.method !== 'POST') return response.writeHead(405, { allow: 'POST' }).end();
  const body = await readBody(request);
  if (!body) return response.writeHead(413).end();
  if (body.length > 0) writer.write(body.at(-1) === 0x0a ? body : Buffer.concat([body, Buffer.from('\n')]));
  await writer.flush();
  response.writeHead(204).end();
}

const bnstream = middleware({ maxBodyBytes: MAX_BODY_BYTES });
const server = createServer((request, response) => {
  bnstream(request, response, () => collect(request, response).catch(() => response.destroy()));
});

for (const signal of ['SIGINT', 'SIGTERM']) {
  process.once(signal, () => {
    server.close(() => writer.end());
    setTimeout(() => server.closeAllConnections(), 1000).unref();
  });
}

server.listen(Number(port), '127.0.0.1', () => console.log(`Collecting at http://127.0.0.1:${server.address().port}`));
