import { execFile, execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import t from 'tap';
import { freePorts } from '../../scripts/broker/broker.js';
import { hasRuntimes, RUNTIMES } from '../../scripts/runtimes.js';
import { decode } from '../../src/index.ts';
import { clientOf, needsKafka, startBroker, until } from '../support/broker.js';
import { CLI, runCli } from '../support/cli.js';
import { needs } from '../support/needs.js';
import { range, request, toolsFor } from './support.js';

const linesOf = (count, first) =>
  range(count, first)
    .map((id) => `${request(id)}\n`)
    .join('');

/** Starts `bnstream kafka`. It must not block this process, which drains the broker's log. */
function start(t, args, env) {
  const child = spawn(process.execPath, [CLI, 'kafka', ...args], { env: { ...process.env, ...env } });
  t.teardown(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].on('data', (chunk) => (output[name] += chunk.toString('latin1')));
  child.stdin.on('error', () => {});
  return { child, output, done: once(child, 'close').then(([status]) => ({ status, ...output })) };
}

function run(t, args, input = '', env = {}) {
  const { child, done } = start(t, args, env);
  child.stdin.end(input, 'latin1');
  return done;
}

/** A listener that asks for TLS, a client's certificate and a password. One certificate plays every part. */
function secureListener(folder, port) {
  const [key, certificate, store] = ['key', 'certificate', 'store'].map((name) => `${folder}/${name}.pem`);
  const subject = ['-subj', '/CN=localhost', '-addext', 'subjectAltName=IP:127.0.0.1'];
  const files = ['-keyout', key, '-out', certificate];
  execFileSync('openssl', ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', ...subject, ...files], { stdio: 'ignore' });
  writeFileSync(store, readFileSync(key, 'utf8') + readFileSync(certificate, 'utf8'));
  const settings = {
    listeners: [`SASL_SSL://127.0.0.1:${port}`],
    'ssl.keystore.type': 'PEM',
    'ssl.keystore.location': store,
    'ssl.truststore.type': 'PEM',
    'ssl.truststore.location': certificate,
    'listener.name.sasl_ssl.ssl.client.auth': 'required',
    'sasl.enabled.mechanisms': 'PLAIN',
    'listener.name.sasl_ssl.plain.sasl.jaas.config':
      'org.apache.kafka.common.security.plain.PlainLoginModule required user_shipper="sesame";',
  };
  return { settings, flags: ['--tls-ca', certificate, '--tls-cert', certificate, '--tls-key', key] };
}

t.test('bad usage is refused before anything connects', async (t) => {
  const cases = [
    [['produce'], /--topic/],
    [['produce', '--topic', 'a', '--brokers', 'kafka://a'], /HOST:PORT/],
    [['produce', '--topic', 'a', '--sasl', 'plain'], /--username/],
    [['consume', '--topic', 'a', '--tls-ca', 'missing.pem'], /missing\.pem/],
    [['consume', '--topic', 'a', '--archive', 'a.bns'], /needs --group/],
  ];
  for (const [args, stderr] of cases) t.match(runCli(['kafka', ...args]), { status: 2, stderr });
});

const needsOpenssl = needs('openssl', spawnSync('openssl', ['version']).status === 0);

t.setTimeout(900_000);
t.test('on a real broker', { ...needsKafka(), ...needsOpenssl }, async (t) => {
  const folder = t.testdir();
  const [securePort] = await freePorts(0);
  const secure = secureListener(folder, securePort);
  const broker = await startBroker(t, secure.settings);
  const { admin, ends, plainProducer } = toolsFor(t, clientOf(broker));
  const at = (topic) => ['--brokers', broker.address, '--topic', topic];
  const fromStart = (topic, count) => ['consume', ...at(topic), '--from-beginning', '--count', String(count)];

  for (const mode of ['message', 'batch']) {
    await t.test(`lines come back in ${mode} mode`, async (t) => {
      const input = `${linesOf(5000)}\n\xe9t\xe9\0\r\n${'long '.repeat(400_000)}\nno line end`;
      t.match(await run(t, ['produce', ...at(mode), '--mode', mode], input), { status: 0, stderr: /^$/ });
      const { status, stdout } = await run(t, fromStart(mode, 5004));
      t.ok(status === 0 && stdout === `${input}\n`);
      const { groups } = await (await admin).listGroups();
      t.notOk(
        groups.some(({ groupId }) => /^bnstream-[^.]+$/.test(groupId)),
        'the reader leaves no group behind',
      );
    });
  }

  await t.test('a group carries on after its count, also into an archive', async (t) => {
    t.equal((await run(t, [...fromStart('message', 70), '--group', 'readers'])).stdout, linesOf(70));
    const path = `${folder}/rest.bns`;
    t.equal((await run(t, [...fromStart('message', 30), '--group', 'readers', '--archive', path])).status, 0);
    t.equal(new TextDecoder().decode(decode(readFileSync(path))), linesOf(30, 70));
  });

  await t.test('pitfall 8: an idle line is sent, and a signal sends the rest', async (t) => {
    const consumer = start(t, ['consume', ...at('live')]);
    await until('the consumer waits for its topic', () => consumer.output.stderr.includes('no topic "live" yet'));
    const eager = start(t, ['produce', ...at('live'), '--mode', 'batch']);
    eager.child.stdin.write('first\nsec');
    await until('the first line has come', () => consumer.output.stdout === 'first\n');
    eager.child.stdin.write('ond\nthird');
    eager.child.kill('SIGTERM');
    t.equal((await eager.done).status, 0);
    await until('the rest has come', () => consumer.output.stdout === 'first\nsecond\nthird\n');
    consumer.child.kill('SIGINT');
    t.equal((await consumer.done).status, 0);
  });

  await t.test('a message that cannot be decoded fails the command, and can be skipped', async (t) => {
    const values = ['before', Buffer.of(0xc1, 0x62, 0x6e, 0xb1, 1, 2, 3, 4, 5, 6, 7), 'after'];
    await (await plainProducer()).send({ topic: 'faulty', messages: values.map((value) => ({ value })) });
    const stderr = /^bnstream: Cannot decode offset 1 of "faulty", partition 0: The model 010203040506 is not in/;
    const runs = [run(t, fromStart('faulty', 2)), run(t, [...fromStart('faulty', 2), '--skip-undecodable'])];
    t.match(await Promise.all(runs), [
      { status: 1, stdout: /^before\n$/, stderr },
      { status: 1, stdout: /^before\nafter\n$/, stderr },
    ]);
  });

  await t.test('TLS and SASL settings reach the client, for models too', async (t) => {
    const login = ['--brokers', `127.0.0.1:${securePort}`, '--topic', 'secret', ...secure.flags];
    login.push('--sasl', 'plain', '--username', 'shipper');
    const refused = await run(t, ['produce', ...login, '--password', 'wrong'], 'a\n');
    t.match(refused, { status: 1, stderr: /authentication failed/i });
    const env = { KAFKA_PASSWORD: 'sesame' };
    t.equal((await run(t, ['produce', ...login], linesOf(300), env)).status, 0);
    t.strictSame(await ends('secret.bnstream-models'), [1]);
    t.equal((await run(t, ['consume', ...login, '--from-beginning', '--count', '300'], '', env)).stdout, linesOf(300));
  });

  await t.test('the example runs', async (t) => {
    const example = fileURLToPath(new URL('../../examples/kafka.js', import.meta.url));
    t.match(await promisify(execFile)(process.execPath, [example, broker.address]), {
      stdout: /4000 records came back/,
    });
  });

  await t.test('Deno needs only the brokers', needs('Deno (node scripts/runtimes.js)', hasRuntimes()), async (t) => {
    const flags = [
      'run',
      '--no-prompt',
      '--ignore-env',
      `--allow-net=${broker.address}`,
      join(CLI, '../cli.js'),
      'kafka',
    ];
    const deno = (args) =>
      promisify(execFile)(RUNTIMES.Deno, [...flags, ...args], { env: { DENO_NO_UPDATE_CHECK: '1' } });
    const sending = deno(['produce', ...at('deno')]);
    sending.child.stdin.end(linesOf(300));
    await sending;
    t.equal((await deno(fromStart('deno', 300))).stdout, linesOf(300));
  });
});
