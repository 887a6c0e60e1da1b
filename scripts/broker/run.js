// `npm run broker` runs Kafka on 127.0.0.1:9092, or on PORT, until it is stopped. With --fetch it only gets the jars.
import { Broker, fetchJars, hasJava } from './broker.js';

try {
  if (!hasJava()) throw new Error('Kafka needs Java 17 or later: `java` is not on the PATH');
  fetchJars();
  if (!process.argv.includes('--fetch')) {
    for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
    const broker = await Broker.start({ port: Number(process.env.PORT ?? 9092) });
    console.log(`Kafka is ready on ${broker.address}. Ctrl-C stops it and deletes its topics.`);
    throw new Error(`Kafka has stopped:\n${await broker.ended}`);
  }
} catch (error) {
  console.error(error.message);
  process.exit(1);
}
