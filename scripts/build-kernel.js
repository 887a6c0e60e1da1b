// Compiles the AssemblyScript kernel and wraps it in a module, so that no runtime has to read a file to start.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';

const SOURCES = 'src/kernel/assembly';
const OUTPUT = 'src/kernel/binary.generated.ts';

function fingerprint(flags) {
  const hash = createHash('sha256')
    .update(flags.join(' '))
    .update(readFileSync(new URL(import.meta.url)));
  for (const file of readdirSync(SOURCES, { recursive: true }).sort()) {
    if (file.endsWith('.ts')) hash.update(readFileSync(`${SOURCES}/${file}`));
  }
  return `// ${hash.digest('hex')}`;
}

/** With KERNEL_NAMES=1 the functions keep their names, for a profiler. */
export async function buildKernel() {
  const flags = [
    '-O3',
    '--enable',
    'simd',
    '--runtime',
    'stub',
    '--noAssert',
    '--memoryBase',
    '1024',
    '--use',
    'abort=',
  ];
  // The kernel is 32-bit only, so an address is a word.
  flags.push('--disableWarning', '201');
  if (process.env.KERNEL_NAMES) flags.push('--debug');
  const header = fingerprint(flags);
  if (existsSync(OUTPUT) && readFileSync(OUTPUT, 'utf8').startsWith(header)) return;

  const { default: asc } = await import('assemblyscript/asc');
  const { default: binaryen } = await import('assemblyscript/binaryen');
  // An engine optimises whole functions once they are hot. Folding every function with one caller into that
  // caller makes it optimise much cold code, which costs a short run more than the calls do.
  binaryen.setOneCallerInlineMaxSize(80);
  binaryen.setAlwaysInlineMaxSize(30);
  let binary;
  const { error } = await asc.main([`${SOURCES}/index.ts`, '--outFile', 'kernel.wasm', ...flags], {
    stderr: process.stderr,
    writeFile: (_name, contents) => {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  writeFileSync(OUTPUT, `${header}\nexport const KERNEL_BASE64: string = '${binary.toString('base64')}';\n`);
}
