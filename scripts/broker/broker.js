// One real Apache Kafka node on loopback, from the jars that pom.xml names.
import { execFile, spawn, spawnSync } from 'node:child_process';
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const HOST = '127.0.0.1';
const POM = fileURLToPath(new URL('pom.xml', import.meta.url));
const WATCHDOG = fileURLToPath(new URL('watchdog.js', import.meta.url));
const POM_HASH = createHash('sha256').update(readFileSync(POM)).digest('hex').slice(0, 8);
const JARS = fileURLToPath(new URL(`../../.cache/kafka-${POM_HASH}`, import.meta.url));
const COPY_GOAL = 'org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies';
// The quick compiler and the simplest collector: a short-lived node gains nothing from the others.
const JAVA_ARGUMENTS = ['-Xmx1g', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-cp', join(JARS, '*')];
const ONLY_WARNINGS = '-Dorg.slf4j.simpleLogger.defaultLogLevel=warn';
const KEPT_LOG_LINES = 40;

export const hasJars = () => existsSync(JARS);
export const hasJava = () => spawnSync('java', ['-version']).status === 0;

/** Fetches the jars with Maven, unless they are there. A fetch that is cut short leaves none. */
export function fetchJars() {
  if (hasJars()) return;
  const partial = `${JARS}.${process.pid}`;
  const args = ['--batch-mode', '--quiet', '--file', POM, COPY_GOAL, `-DoutputDirectory=${partial}`];
  const { status, error } = spawnSync('mvn', args, { stdio: ['ignore', 2, 2] });
  if (status === 0) return renameSync(partial, JARS);
  rmSync(partial, { recursive: true, force: true });
  throw new Error(error ? 'Fetching Kafka needs Maven: `mvn` is not on the PATH' : 'Maven could not fetch Kafka');
}

/** Distinct ports that are free now. A port other than 0 is only checked. */
export async function freePorts(...wanted) {
  const servers = wanted.map((port) => createServer().listen(port, HOST));
  try {
    await Promise.all(servers.map((server) => once(server, 'listening')));
    return servers.map((server) => server.address().port);
  } finally {
    await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  }
}

function propertiesOf(port, controllerPort, dataDirectory, { listeners, ...settings }) {
  const offered = [`PLAINTEXT://${HOST}:${port}`, ...(listeners ?? [])].join();
  return Object.entries({
    'process.roles': 'broker,controller',
    'node.id': 1,
    'controller.quorum.voters': `1@${HOST}:${controllerPort}`,
    'controller.listener.names': 'CONTROLLER',
    listeners: `${offered},CONTROLLER://${HOST}:${controllerPort}`,
    'advertised.listeners': offered,
    'listener.security.protocol.map': 'CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SASL_SSL:SASL_SSL',
    'log.dirs': dataDirectory.replaceAll('\\', '/'),
    'offsets.topic.num.partitions': 1,
    'offsets.topic.replication.factor': 1,
    'transaction.state.log.num.partitions': 1,
    'transaction.state.log.replication.factor': 1,
    'transaction.state.log.min.isr': 1,
    'share.coordinator.state.topic.replication.factor': 1,
    'share.coordinator.state.topic.min.isr': 1,
    'group.initial.rebalance.delay.ms': 0,
    ...settings,
  })
    .map(([name, value]) => `${name}=${value}\n`)
    .join('');
}

export class Broker {
  #directory = mkdtempSync(join(tmpdir(), 'bnstream-kafka-'));
  #properties = join(this.#directory, 'server.properties');
  #process;
  /** Where the node keeps its partitions, a folder each. */
  dataDirectory = join(this.#directory, 'data');
  /** As `host:port`. */
  address;
  /** Settles when the running node ends, with the end of its log. */
  ended;

  /** Starts an empty node. `settings` are Kafka's own, but `listeners` is an array that adds to the plain one. */
  static async start({ port = 0, settings = {} } = {}) {
    const [clientPort, controllerPort] = await freePorts(port, 0);
    const broker = new Broker();
    broker.address = `${HOST}:${clientPort}`;
    writeFileSync(broker.#properties, propertiesOf(clientPort, controllerPort, broker.dataDirectory, settings));
    const format = ['format', `--cluster-id=${randomBytes(16).toString('base64url')}`, '--config', broker.#properties];
    await promisify(execFile)('java', [...JAVA_ARGUMENTS, ONLY_WARNINGS, 'kafka.tools.StorageTool', ...format]);
    await broker.#launch();
    return broker;
  }

  /** Shuts the node down in good order, and starts it again with its port and its data. */
  async restart() {
    this.#process.kill('SIGTERM');
    await this.ended;
    await this.#launch();
  }

  /** Ends the node and deletes its data. */
  async stop() {
    this.#process.kill('SIGKILL');
    await this.ended;
    rmSync(this.#directory, { recursive: true });
  }

  #launch() {
    const log = [];
    this.#process = spawn('java', [...JAVA_ARGUMENTS, 'kafka.Kafka', this.#properties], {
      stdio: ['ignore', 'ignore', 'pipe'],
    });
    const watchdog = spawn(process.execPath, [WATCHDOG, String(this.#process.pid), this.#directory], {
      stdio: ['pipe', 'ignore', 'ignore'],
      detached: true,
      env: {},
    });
    this.#process.on('close', () => watchdog.kill());
    this.ended = once(this.#process, 'close').then(() => log.join('\n'));
    return new Promise((resolve, reject) => {
      createInterface(this.#process.stderr).on('line', (line) => {
        if (log.push(line) > KEPT_LOG_LINES) log.shift();
        if (line.includes('Kafka Server started')) resolve();
      });
      this.ended.then((tail) => reject(new Error(`Kafka did not start:\n${tail}`)), reject);
    });
  }
}
