import { Kernel } from '../kernel/kernel.ts';
import { fieldNames } from '../kernel/names.ts';
import { FORMATS } from './format.ts';

/** A line of a log, taken apart. */
export interface TemplatedLine {
  /** The line, with `<*>` for each hole. */
  template: string;
  /** The text of each hole under its name. Of several holes with one name, the first. */
  holes: Map<string, string>;
}

/** Room for 4,096 names. Pages that the parser never touches cost nothing. */
const MEMORY_LOG = 24;
/** The parser starts a new record after this many bytes of a line. */
const LONGEST_LINE = 4096;

/** Finds the templates of a text log with the compressor's own parser, so that both name a field alike. */
export class TemplateParser {
  readonly #kernel = new Kernel(MEMORY_LOG);
  readonly #encoder = new TextEncoder();
  readonly #decoder = new TextDecoder();
  #names: string[] = [];

  /** A word is a hole only once it has been seen to vary, so `firstLines` are shown ahead of time. */
  constructor(firstLines: Iterable<string>) {
    this.#kernel.exports.start(0, MEMORY_LOG, true);
    this.#kernel.exports.setFormat(FORMATS.indexOf('text'), 0);
    for (const line of firstLines) this.#parse(line);
  }

  parse(line: string): TemplatedLine {
    const kernel = this.#kernel;
    let position = this.#parse(line);
    if (this.#names.length < kernel.exports.namedFields()) this.#names = fieldNames(kernel);
    const textUpTo = (end: number): string => {
      const text = this.#decoder.decode(kernel.view(position, end - position));
      position = end;
      return text;
    };
    const report = kernel.exports.describeLeaves(0);
    const leaves = kernel.words(report + 4, 3 * kernel.words(report, 1)[0]);
    const holes = new Map<string, string>();
    let template = '';
    for (let index = 0; index < leaves.length; index += 3) {
      const name = this.#names[leaves[index]];
      template += `${textUpTo(leaves[index + 1])}<*>`;
      const text = textUpTo(position + leaves[index + 2]);
      if (!holes.has(name)) holes.set(name, text);
    }
    return { template: template + textUpTo(kernel.exports.recordEnd(0)).trimEnd(), holes };
  }

  /** Returns where the line lies in the kernel. */
  #parse(line: string): number {
    const { exports } = this.#kernel;
    exports.forgetRecords();
    const address = exports.inputSpace(LONGEST_LINE);
    const { written } = this.#encoder.encodeInto(line, this.#kernel.view(address, LONGEST_LINE - 1));
    this.#kernel.memory[address + written] = 0x0a;
    exports.parse(written + 1, true);
    return address;
  }
}
