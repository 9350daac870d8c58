// Takes back each rewrite that gives the project a type error which it did not have.
import { dirname } from 'node:path';
import { isInside, readText } from '../../codemod/files';
import { isScript } from '../../codemod/scan';
import { stemOf } from '../../codemod/script/modules';
import { parseTree } from '../../codemod/script/tree';
import { withoutUnused, withoutUnusedAt } from '../../codemod/script/unused';
import { offsetOf } from '../../codemod/text';
import type { Note, SourceFile } from '../../codemod/types';
import { formatPlace, nameOf } from '../places';
import { CompilerFailure, tscFor, tsconfigsFor, withCompiler } from './compiler';
import type { Compile, Diagnostic } from './compiler';

/** The compiler's codes for a name that is never read. */
const UNUSED = ['TS6133', 'TS6192', 'TS6198', 'TS6199'];
const NO_COMPILER =
  'TypeScript is not installed, so the result was not type-checked. Install it, and run tsc.';

/** A file's text before and after one stage of the work. */
export interface Rewritten extends SourceFile {
  before: string;
}

export const isChanged = ({ text, before }: Rewritten): boolean => text !== before;

export interface Checked {
  /** Each file that was put back, with the error that it caused. */
  refused: Map<Rewritten, string>;
  /** There is a tsconfig.json, and no compiler. */
  hints: Note[];
  /** There is a compiler, and it could not check. */
  failures: Note[];
}

/** Lines move, so errors are told apart by what they say. */
function gained(before: readonly Diagnostic[], after: readonly Diagnostic[]): Diagnostic[] {
  const keyOf = ({ path, code, message }: Diagnostic): string => `${path} ${code} ${message}`;
  const known = before.map(keyOf);
  return after.filter((error) => {
    const index = known.indexOf(keyOf(error));
    return index < 0 || known.splice(index, 1).length === 0;
  });
}

/** Takes away what the project's settings forbid to be unused. Returns whether there was any. */
function mendUnused(file: Rewritten, errors: readonly Diagnostic[]): boolean {
  const { path, before, text } = file;
  const own = errors.filter((error) => error.path === path && UNUSED.includes(error.code));
  if (own.length === 0) return false;
  // It goes from the end, so that the positions of the others hold.
  for (const { line, column } of own.reverse())
    file.text = withoutUnusedAt(parseTree(file), offsetOf(text, line, column)) ?? file.text;
  file.text = withoutUnused(parseTree({ path, text: before }), file.text);
  return file.text !== text;
}

/** The files to put back, each with its error. One in another file may go once these are back. */
function blame(files: Rewritten[], errors: readonly Diagnostic[]): [Rewritten, string][] {
  const own = files.flatMap((file): [Rewritten, string][] => {
    const error = errors.find(({ path }) => path === file.path);
    return error ? [[file, `${error.code}: ${error.message}`]] : [];
  });
  if (own.length > 0) return own;
  const { path, code, message, ...position } = errors[0]!;
  const text = readText(path)?.text ?? '';
  const imported = files.filter((file) => text.includes(`/${stemOf(file.path)}`));
  const error = `${code} at ${formatPlace({ file: nameOf(path), ...position })}: ${message}`;
  return (imported.length > 0 ? imported : files).map((file) => [file, error]);
}

function keepWellTyped(compile: Compile, files: Rewritten[], refused: Checked['refused']): void {
  let known: Diagnostic[] | undefined;
  while (files.some(isChanged)) {
    const found = compile(files);
    if (found.length === 0) return;
    known ??= compile(files.map(({ path, before }) => ({ path, text: before })));
    const [errors, changed] = [gained(known, found), files.filter(isChanged)];
    if (errors.length === 0) return;
    if (changed.filter((file) => mendUnused(file, errors)).length > 0) continue;
    for (const [file, error] of blame(changed, errors)) {
      refused.set(file, error);
      file.text = file.before;
    }
  }
}

/** Sets the `text` of the files that it refuses, or mends. */
export function typeCheck(rewritten: readonly Rewritten[]): Checked {
  const checked: Checked = { refused: new Map(), hints: [], failures: [] };
  const scripts = rewritten.filter(isScript);
  const tsconfigs = new Set(scripts.filter(isChanged).flatMap(({ path }) => tsconfigsFor(path)));
  for (const tsconfig of tsconfigs) {
    const note = (message: string): Note => ({ path: tsconfig, text: '', offset: 0, message });
    const files = scripts.filter(({ path }) => isInside(path, dirname(tsconfig)));
    const tsc = tscFor(tsconfig);
    try {
      if (!tsc) checked.hints.push(note(NO_COMPILER));
      else
        withCompiler(tsc, tsconfig, files, (compile) =>
          keepWellTyped(compile, files, checked.refused),
        );
    } catch (error) {
      if (!(error instanceof CompilerFailure)) throw error;
      const message = `The result could not be type-checked: ${error.message} Mend that, or check it yourself.`;
      checked.failures.push(note(message));
    }
  }
  return checked;
}
