import type { ICustomPartitioner, Message, PartitionMetadata, ProducerConfig } from 'kafkajs';
import kafkajs from 'kafkajs';
import { type KafkaClient, withAdmin } from './model-topic.ts';

/** As kafkajs's own. */
const DEFAULT_METADATA_MAX_AGE = 300_000;

/** Chooses the partitions of a topic's records before they are packed, as the producer would have after. */
export class Placer {
  readonly #kafka: KafkaClient;
  readonly #topic: string;
  readonly #config: ProducerConfig;
  readonly #partitioner: ReturnType<ICustomPartitioner>;
  #known: { partitions: PartitionMetadata[]; until: number } | undefined;

  constructor(kafka: KafkaClient, topic: string, config: ProducerConfig) {
    this.#kafka = kafka;
    this.#topic = topic;
    this.#config = config;
    this.#partitioner = (config.createPartitioner ?? kafkajs.Partitioners.DefaultPartitioner)();
  }

  /** The records of each partition, in order. Those that may go anywhere stay together, which packs better. */
  async place(messages: readonly Message[]): Promise<Map<number, Message[]>> {
    const partitionMetadata = await this.#partitions();
    const choose = (message: Message): number => this.#partitioner({ topic: this.#topic, partitionMetadata, message });
    const placed = new Map<number, Message[]>();
    let anywhere: number | undefined;
    for (const message of messages) {
      const isFree = !this.#config.createPartitioner && (message.key ?? message.partition ?? null) === null;
      if (isFree) anywhere ??= choose(message);
      const partition = isFree ? (anywhere as number) : choose(message);
      if (!placed.has(partition)) placed.set(partition, []);
      placed.get(partition)?.push(message);
    }
    return placed;
  }

  async #partitions(): Promise<PartitionMetadata[]> {
    if (this.#known && performance.now() < this.#known.until) return this.#known.partitions;
    const { allowAutoTopicCreation, retry, metadataMaxAge = DEFAULT_METADATA_MAX_AGE } = this.#config;
    const topic = this.#topic;
    // An admin's request never makes a topic. An empty send does, where the broker allows it.
    const producer = this.#kafka.producer({ allowAutoTopicCreation, retry, createPartitioner: () => () => 0 });
    try {
      await producer.connect();
      await producer.send({ topic, messages: [] });
    } finally {
      await producer.disconnect();
    }
    const { topics } = await withAdmin(this.#kafka, (admin) => admin.fetchTopicMetadata({ topics: [topic] }));
    this.#known = { partitions: topics[0].partitions, until: performance.now() + metadataMaxAge };
    return this.#known.partitions;
  }
}
