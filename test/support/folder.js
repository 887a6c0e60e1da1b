import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A path in a new folder that is removed after the test. */
export function temporaryPath(t, name) {
  const folder = mkdtempSync(join(tmpdir(), 'bnstream-'));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return join(folder, name);
}
