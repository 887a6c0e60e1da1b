import { createHash } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import t from 'tap';
import { FORMAT_VERSION } from '../src/codec/container.ts';
import { decode, encode, MessageCodec, Model } from '../src/index.ts';

const KEPT = new URL('kept/', import.meta.url);
const versions = readdirSync(KEPT).filter((name) => /^v\d+$/.test(name));

t.test('the present format has kept files', async (t) => t.ok(versions.includes(`v${FORMAT_VERSION}`)));

for (const version of versions) {
  const read = (name) => readFileSync(new URL(`${version}/${name}`, KEPT));
  const { archives, messages } = JSON.parse(read('manifest.json'));
  const models = Object.keys(messages).map((name) => new Model(read(name)));

  t.test(`the archives of ${version} decode`, async (t) => {
    for (const [name, digest] of Object.entries(archives)) {
      t.equal(
        createHash('sha256')
          .update(decode(read(name), { model: models }))
          .digest('hex'),
        digest,
        name,
      );
    }
  });

  t.test(`the models of ${version} read their messages, and still write`, async (t) => {
    for (const [index, kept] of Object.values(messages).entries()) {
      const model = models[index];
      const codec = new MessageCodec(model);
      const texts = kept.map(({ text }) => text);
      const textOf = (bytes) => Buffer.from(bytes).toString();
      t.same(
        kept.map(({ base64 }) => textOf(codec.decode(Buffer.from(base64, 'base64')))),
        texts,
      );
      t.same(
        texts.map((text) => textOf(codec.decode(codec.encode(text)))),
        texts,
      );
      t.equal(textOf(decode(encode(texts[0], { model }), { model })), texts[0]);
    }
  });
}
