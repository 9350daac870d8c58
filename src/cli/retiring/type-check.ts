// Takes back each rewrite that gives the project a type error which it did not have.
import { dirname } from 'node:path';
import { isInside } from '../../codemod/files';
import { languageOf } from '../../codemod/project';
import { script } from '../../codemod/script';
import { stemOf } from '../../codemod/script/modules';
import { treeOf } from '../../codemod/script/tree';
import { withoutUnused, withoutUnusedAt } from '../../codemod/script/unused';
import { offsetOf } from '../../codemod/text';
import type { Note, SourceFile } from '../../codemod/types';
import { formatPlace, nameOf } from '../places';
import { Compiler, CompilerFailure, tscFor, tsconfigsFor, type TypeError } from './compiler';

const UNUSED = ['TS6133', 'TS6192', 'TS6198', 'TS6199'];

/** A file's text before and after one stage of the work. */
export interface Rewritten extends SourceFile {
  before: string;
}

export interface Checked {
  /** For each file that was put back, the error that it caused. */
  refused: Map<string, string>;
  /** There is a tsconfig.json, and no compiler. */
  hints: Note[];
  /** There is a compiler, and it could not check. */
  doubts: Note[];
}

/** Lines move, so errors are told apart by what they say. */
function gained(before: readonly TypeError[], after: readonly TypeError[]): TypeError[] {
  const keyOf = ({ path, code, message }: TypeError): string => `${path} ${code} ${message}`;
  const known = before.map(keyOf);
  return after.filter((error) => {
    const index = known.indexOf(keyOf(error));
    return index < 0 || known.splice(index, 1).length === 0;
  });
}

/** Takes away what the project's settings forbid to be unused. Returns whether there was any. */
function mendUnused(files: readonly Rewritten[], errors: readonly TypeError[]): boolean {
  const mended = files.filter((file) => {
    const { path, before, text } = file;
    const own = errors.filter((error) => error.path === path && UNUSED.includes(error.code));
    if (own.length === 0) return false;
    // From the end, so that the positions of the others hold.
    for (const { line, column } of own.reverse()) {
      file.text = withoutUnusedAt(treeOf(file), offsetOf(text, line, column)) ?? file.text;
    }
    file.text = withoutUnused(treeOf({ path, text: before }), file.text, '', true);
    return file.text !== text;
  });
  return mended.length > 0;
}

/** The file that has the error, or else those that it may import, or else all. */
function suspectsFor(
  { path }: TypeError,
  files: readonly Rewritten[],
  all: readonly SourceFile[],
): Rewritten[] {
  const text = all.find((each) => each.path === path)?.text ?? '';
  const isImported = (file: SourceFile): boolean => text.includes(`/${stemOf(file.path)}`);
  const groups = [files.filter((each) => each.path === path), files.filter(isImported)];
  return groups.find((group) => group.length > 0) ?? [...files];
}

function keepWellTyped(
  compiler: Compiler,
  files: Rewritten[],
  all: readonly SourceFile[],
  refused: Checked['refused'],
): void {
  let known: TypeError[] | undefined;
  for (;;) {
    const changed = files.filter(({ text, before }) => text !== before);
    if (changed.length === 0) return;
    const found = compiler.errorsWith(files);
    if (found.length === 0) return;
    known ??= compiler.errorsWith(files.map(({ path, before }) => ({ path, text: before })));
    const errors = gained(known, found);
    if (errors.length === 0) return;
    if (mendUnused(changed, errors)) continue;
    // An error in another file may go once the files with errors of their own are put back.
    const own = errors.filter(({ path }) => changed.some((each) => each.path === path));
    for (const error of own.length > 0 ? own : errors.slice(0, 1)) {
      for (const file of suspectsFor(error, changed, all)) {
        const where =
          file.path === error.path
            ? ''
            : ` at ${formatPlace({ ...error, file: nameOf(error.path) })}`;
        if (!refused.has(file.path))
          refused.set(file.path, `${error.code}${where}: ${error.message}`);
        file.text = file.before;
      }
    }
  }
}

/** Sets the `text` of the files that it refuses, or mends. */
export function typeCheck(rewritten: readonly Rewritten[], all: readonly SourceFile[]): Checked {
  const checked: Checked = { refused: new Map(), hints: [], doubts: [] };
  const scripts = rewritten.filter(({ path }) => languageOf(path) === script);
  const changed = scripts.filter(({ text, before }) => text !== before);
  for (const tsconfig of new Set(changed.flatMap(({ path }) => tsconfigsFor(path)))) {
    const noting = (message: string): Note => ({ path: tsconfig, text: '', offset: 0, message });
    const tsc = tscFor(tsconfig);
    if (!tsc) {
      checked.hints.push(
        noting(
          'TypeScript is not installed, so the result was not type-checked. Install it, and run tsc.',
        ),
      );
      continue;
    }
    const files = scripts.filter(({ path }) => isInside(path, dirname(tsconfig)));
    const compiler = new Compiler(
      tsc,
      tsconfig,
      files.map(({ path }) => path),
    );
    try {
      keepWellTyped(compiler, files, all, checked.refused);
    } catch (error) {
      if (!(error instanceof CompilerFailure)) throw error;
      checked.doubts.push(
        noting(
          `The result could not be type-checked: ${error.message} Mend that, or check it yourself.`,
        ),
      );
    } finally {
      compiler.close();
    }
  }
  return checked;
}
