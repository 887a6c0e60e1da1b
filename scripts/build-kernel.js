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

/**
 * An engine optimises whole functions once they are hot, so a loop that is folded into its caller drags cold code
 * along. These limits cut that work by a third. The compiler sets its own just before it optimises, the one for
 * partial inlining last, so that is where they are put in.
 */
class InliningLimits {
  afterInitialize({ module }) {
    module.setPartialInliningIfs = () => {
      module.setOneCallerInlineMaxSize(80);
      module.setAllowInliningFunctionsWithLoops(false);
    };
  }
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
    '--importMemory',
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
  let binary;
  const { error } = await asc.main([`${SOURCES}/index.ts`, '--outFile', 'kernel.wasm', ...flags], {
    stderr: process.stderr,
    transforms: [InliningLimits],
    writeFile: (_name, contents) => {
      binary = Buffer.from(contents);
    },
  });
  if (error) throw error;
  writeFileSync(OUTPUT, `${header}\nexport const KERNEL_BASE64: string = '${binary.toString('base64')}';\n`);
}
