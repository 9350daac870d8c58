// An ESLint rule. The usual plugin's `no-cycle` skips type imports, which tangle a design as much.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, relative, resolve } from 'node:path';
import ts from 'typescript';

function importsOf(file) {
  return ts
    .preProcessFile(readFileSync(file, 'utf8'))
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName }) => resolve(dirname(file), fileName))
    .flatMap((path) => [`${path}.ts`, resolve(path, 'index.ts')].find(existsSync) ?? []);
}

/** The imports that lead from `file` to `target`, if any do. */
function pathTo(target, file, seen = new Set()) {
  for (const next of importsOf(file)) {
    if (next === target) return [next];
    const rest = !seen.has(next) && pathTo(target, next, seen.add(next));
    if (rest) return [next, ...rest];
  }
  return undefined;
}

export default {
  create: (context) => ({
    Program(node) {
      const cycle = pathTo(context.filename, context.filename);
      const names = cycle?.map((file) => relative(context.cwd, file)).join(' → ');
      if (cycle) context.report({ node, message: `This file imports itself: ${names}` });
    },
  }),
};
