import { setTimeout as sleep } from 'node:timers/promises';
import { Kafka, logLevel } from 'kafkajs';
import { Broker, hasJars, hasJava } from '../../scripts/broker/broker.js';
import { needs } from './needs.js';

export const needsKafka = () => needs('Java and Kafka (npm run broker -- --fetch)', hasJars() && hasJava());

/** A real broker on a free loopback port, which is stopped when the test `t` ends. It has `address` and `restart()`. */
export async function startBroker(t, settings) {
  const broker = await Broker.start({ settings });
  t.teardown(() => broker.stop());
  return broker;
}

/** A quiet client that outlasts a restart of the broker on a busy machine. */
export function clientOf({ address }) {
  const retry = { retries: 200, maxRetryTime: 1000 };
  return new Kafka({ brokers: [address], logLevel: logLevel.NOTHING, connectionTimeout: 30_000, retry });
}

/** Waits until `isMet` gives a truthy value, and returns it. The time-out only ends a test that is stuck. */
export async function until(what, isMet, timeout = 240_000) {
  for (const deadline = Date.now() + timeout; Date.now() < deadline; await sleep(50)) {
    const value = await isMet();
    if (value) return value;
  }
  throw new Error(`Gave up waiting until ${what}`);
}
