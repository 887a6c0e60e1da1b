// The options that say how to reach a Kafka cluster, for every command that does.
import { readFileSync } from 'node:fs';
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Kafka, KafkaConfig } from 'kafkajs';
import { BnstreamError } from '../errors.ts';
import { closeSockets, socketFactory } from './kafka-sockets.ts';

const MECHANISMS = ['plain', 'scram-sha-256', 'scram-sha-512'] as const;
const DEFAULT_PORT = 9092;

/** What `addConnectionOptions` parses. */
export interface ConnectionOptions {
  brokers?: string[];
  tls?: boolean;
  tlsCa?: string;
  tlsCert?: string;
  tlsKey?: string;
  sasl?: (typeof MECHANISMS)[number];
  username?: string;
  password?: string;
}

function parseBrokers(text: string): string[] {
  return text.split(',').map((entry) => {
    const [, host, port = DEFAULT_PORT] = /^([\w.-]+)(?::(\d+))?$/.exec(entry.trim()) ?? [];
    if (!host || Number(port) > 65_535) throw new InvalidArgumentError('Write HOST:PORT, with commas between several');
    return `${host}:${port}`;
  });
}

function readPem(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch (error) {
    throw new InvalidArgumentError((error as Error).message);
  }
}

export function addConnectionOptions(command: Command): Command {
  return command
    .hook('postAction', closeSockets)
    .optionsGroup('Reaching Kafka:')
    .option('--brokers <host:port,...>', `where to connect first (default: 127.0.0.1:${DEFAULT_PORT})`, parseBrokers)
    .option('--tls', 'connect with TLS, as each of the next three does')
    .option('--tls-ca <file>', "the authority that signed the brokers' certificates, as PEM", readPem)
    .option('--tls-cert <file>', "this client's certificate, as PEM", readPem)
    .option('--tls-key <file>', "this client's private key, as PEM", readPem)
    .addOption(new Option('--sasl <mechanism>', 'log in with SASL').choices(MECHANISMS))
    .addOption(new Option('--username <name>', 'for --sasl').env('KAFKA_USERNAME'))
    .addOption(new Option('--password <text>', 'for --sasl; the variable hides it from ps').env('KAFKA_PASSWORD'))
    .optionsGroup('Options:');
}

function securityOf(options: ConnectionOptions): Pick<KafkaConfig, 'ssl' | 'sasl'> {
  const { tls, tlsCa: ca, tlsCert: cert, tlsKey: key, sasl: mechanism, username, password } = options;
  if ((cert === undefined) !== (key === undefined)) {
    throw new BnstreamError('BAD_OPTION', 'Give --tls-cert and --tls-key together');
  }
  const ssl = tls || ca !== undefined || cert !== undefined ? { ca, cert, key } : undefined;
  if (!mechanism) return { ssl };
  if (username === undefined || password === undefined) {
    throw new BnstreamError('BAD_OPTION', '--sasl needs --username, and --password or KAFKA_PASSWORD');
  }
  return { ssl, sasl: { mechanism, username, password } as KafkaConfig['sasl'] };
}

/** A kafkajs client. Its own log is off, because it would go to standard output. */
export async function clientOf(options: ConnectionOptions): Promise<Kafka> {
  const { brokers = [`127.0.0.1:${DEFAULT_PORT}`] } = options;
  const security = securityOf(options);
  const { default: kafkajs } = await import('kafkajs');
  const logLevel = kafkajs.logLevel.NOTHING;
  return new kafkajs.Kafka({
    clientId: 'bnstream',
    brokers,
    connectionTimeout: 10_000,
    logLevel,
    socketFactory,
    ...security,
  });
}
