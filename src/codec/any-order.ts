import { type Output, PAUSE, type Processor } from './coder.ts';
import type { Settings } from './options.ts';
import { SpanEncoder } from './span-encoder.ts';
import type { SpanPiece } from './spans.ts';

interface Contender {
  encoder: SpanEncoder;
  held: Uint8Array[];
  heldBytes: number;
}

/** Encodes each span both as it is and sorted, and keeps the smaller. A flush settles it for the rest of the span. */
class AnyOrderEncoder implements Processor<SpanPiece> {
  readonly #encoders: SpanEncoder[];
  #contenders: Contender[] = [];

  constructor(settings: Settings) {
    this.#encoders = [false, true].map((anyOrder) => new SpanEncoder({ ...settings, anyOrder }));
  }

  *process(piece: SpanPiece): Output {
    if (piece.kind === 'start')
      this.#contenders = this.#encoders.map((encoder) => ({ encoder, held: [], heldBytes: 0 }));
    yield* this.#run((encoder) => encoder.process(piece), piece.kind === 'end');
  }

  flush(): Output {
    return this.#run((encoder) => encoder.flush(), true);
  }

  *#run(step: (encoder: SpanEncoder) => Output, isDue: boolean): Output {
    for (const contender of this.#contenders) {
      for (const chunk of step(contender.encoder)) {
        if (chunk.length > 0) contender.held.push(chunk);
        contender.heldBytes += chunk.length;
        yield PAUSE;
      }
    }
    if (!isDue && this.#contenders.length > 1) return;
    this.#contenders = this.#contenders.toSorted((first, second) => first.heldBytes - second.heldBytes).slice(0, 1);
    for (const { held } of this.#contenders) yield* held.splice(0);
  }
}

export function spanEncoderOf(settings: Settings): Processor<SpanPiece> {
  return settings.anyOrder ? new AnyOrderEncoder(settings) : new SpanEncoder(settings);
}
