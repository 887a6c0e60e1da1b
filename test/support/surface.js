// All that a program can depend on by name: exports with their members, and commands with their flags.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';
import { runCli } from './cli.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
export const KEPT_SURFACE = join(ROOT, 'test/kept/surface.json');

/** Each entry point, and its source file. */
export const ENTRIES = Object.entries(JSON.parse(readFileSync(join(ROOT, 'deno.json'), 'utf8')).exports);

/** The symbols that each entry point exports, by the name under which it is imported. */
export function exportedSymbols() {
  const options = { module: ts.ModuleKind.NodeNext, lib: ['lib.es2023.d.ts'], types: [] };
  const program = ts.createProgram(
    ENTRIES.map(([, path]) => join(ROOT, path)),
    options,
  );
  const checker = program.getTypeChecker();
  const entries = ENTRIES.map(([entry, path]) => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(join(ROOT, path)));
    const symbols = checker
      .getExportsOfModule(module)
      .map((symbol) => [symbol.name, symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol]);
    return [`bnstream${entry.slice(1)}`, new Map(symbols)];
  });
  return { checker, entries };
}

const isPublic = ({ name, declarations = [] }) =>
  /^[a-z]/i.test(name) && declarations.some((node) => !node.getSourceFile().isDeclarationFile);

/** The properties of a class or an interface, or the strings of a union. */
function membersOf(checker, symbol) {
  const type = checker.getDeclaredTypeOfSymbol(symbol);
  if (type.isUnion() && type.types.every((member) => member.isStringLiteral()))
    return type.types.map(({ value }) => value);
  const statics = symbol.flags & ts.SymbolFlags.Class ? checker.getTypeOfSymbol(symbol).getProperties() : [];
  return [...type.getProperties(), ...statics].filter(isPublic).map(({ name }) => name);
}

function* commandsFrom(words) {
  const help = runCli([...words, '--help']).stdout;
  const commands = help.split('\n\n').find((part) => part.startsWith('Commands:')) ?? '';
  const flags = help
    .split(/\n {2}(?=-)/)
    .slice(1)
    .flatMap((option) => {
      const names = /^(?:-[\w-]+, )?--[\w-]+/.exec(option)[0].split(', ');
      const choices = /\(choices:((?:\s+"[^"]*",?)+)/.exec(option)?.[1].match(/[\w-]+/g) ?? [];
      return [...names, ...choices.map((choice) => `${names.at(-1)}=${choice}`)];
    });
  yield [['$ bnstream', ...words].join(' '), flags];
  for (const [, name] of commands.matchAll(/^ {2}([a-z]+)/gm)) {
    if (name !== 'help') yield* commandsFrom([...words, name]);
  }
}

/** Each export and command, with its members or flags. */
export function presentSurface() {
  const { checker, entries } = exportedSymbols();
  const exported = entries.flatMap(([entry, symbols]) =>
    [...symbols].map(([name, symbol]) => [`${name} of ${entry}`, membersOf(checker, symbol)]),
  );
  return Object.fromEntries([...exported, ...commandsFrom([])].map(([name, parts]) => [name, parts.sort().join(' ')]));
}
