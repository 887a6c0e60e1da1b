export { rotatedFiles } from './names.ts';
export { follow, type ReaderOptions } from './reader.ts';
export { createWriter, type Writer, type WriterOptions } from './writer.ts';
