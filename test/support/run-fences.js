// Imports modules one after another, each in an empty folder, and tells the parent how each one went.
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

const [scratch, ...modules] = process.argv.slice(2);
for (const module of modules) {
  process.chdir(mkdtempSync(join(scratch, 'run-')));
  const error = await import(pathToFileURL(module)).then(
    () => null,
    (error) => String(error?.stack ?? error),
  );
  await new Promise((resolve) => process.send({ module, error }, resolve));
}
