export { type ArchiveOptions, type ArchiveWriter, archive } from './archive.ts';
export { type ConsumerOptions, createConsumer, type DecodingConsumer, type Undecodable } from './consumer.ts';
export type { DecodedMessage } from './message-decoder.ts';
export type { KafkaClient } from './model-topic.ts';
export { createProducer, type ProducerOptions } from './producer.ts';
