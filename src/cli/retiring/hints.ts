// What the user should look at, although it does not keep the flag in the config.
import { basename, extname, relative } from 'node:path';
import { describeConfig } from '../../codemod/config';
import { hintsAtTestsOf, nunjucks } from '../../codemod/nunjucks';
import { languageOf } from '../../codemod/project';
import { script } from '../../codemod/script';
import { importsOf } from '../../codemod/script/modules';
import { treeOf } from '../../codemod/script/tree';
import { unusedHints } from '../../codemod/script/unused';
import type { Fixed, Note, Retired, SourceFile } from '../../codemod/types';
import { Unparsable } from '../../codemod/types';
import { fold, quote } from '../../support/words';
import { constantAnswer } from '../constant-answer';
import type { ConfigSource } from './entry';
import type { Rewritten } from './type-check';

const TEST_FILE = /(^|[/\\._-])(_*tests?_*|specs?|e2e|cy)[/\\.]/;

const withoutExtension = (path: string): string =>
  path.slice(0, path.length - extname(path).length);

export function configHints(
  { configs, filters, stored: overridden, ...config }: ConfigSource,
  storeEnvironment: string | undefined,
  { name, on, variant }: Fixed,
): Note[] {
  const { environments, offsets } = describeConfig(config.text);
  const [base, ...others] = configs.map(({ flags }) => flags.get(name)!);
  const stored = overridden.get(name);
  // An override wins over the file. Another environment with its own rule may have its own store.
  const elsewhere = others
    .map((flag, index) => ({ flag, environment: environments[index]! }))
    .filter(({ flag }) => flag.source !== 'file')
    .filter(({ environment }) => !stored || fold(environment) !== fold(storeEnvironment!))
    .map(({ flag, environment }) => [`in ${quote(environment)}`, flag] as const);
  const places = stored
    ? [...elsewhere, ['in the store', stored] as const]
    : [[others.length > 0 ? 'by default' : 'in the config', base!] as const, ...elsewhere];
  const side = on ? 'on' : 'off';
  const messages = places.flatMap(([where, flag]) => {
    const variants = flag.variants?.filter(
      (each) => each.weight > 0 || each.name === variant?.name,
    );
    const now = constantAnswer({ ...flag, variants }, filters) ?? 'not the same for everyone';
    return now === side
      ? []
      : `Warning: ${where}, ${quote(name)} is ${now}, so --${side} changes what some visitors get. Turn it ${side} there first, or check that you mean this.`;
  });
  if (stored) {
    messages.push(`The store has an override for it. Once this is deployed, run "reset ${name}".`);
  }
  if (base!.client) {
    messages.push('The flag is marked "client", so check for browser code that reads it.');
  }
  return messages.map((message) => ({ ...config, offset: offsets.get(name) ?? 0, message }));
}

/** Points out the tests, in each template, of a local that a script now always gives one value. */
export function settledLocalHints(
  locals: Retired['settledLocals'] = [],
  files: readonly SourceFile[],
): Note[] {
  return locals.flatMap(({ template, local }) => {
    const isNamed = ({ path }: SourceFile): boolean =>
      [path, withoutExtension(path)].some((each) =>
        each.replaceAll('\\', '/').endsWith(`/${template}`),
      );
    try {
      return files
        .filter((file) => languageOf(file.path, file.text) === nunjucks && isNamed(file))
        .flatMap((file) => hintsAtTestsOf(file, local));
    } catch (error) {
      if (error instanceof Unparsable) return [];
      throw error;
    }
  });
}

export function unusedDeclarations(files: readonly Rewritten[]): Note[] {
  return files
    .filter(({ path, text, before }) => text !== before && languageOf(path) === script)
    .flatMap((file) => unusedHints(treeOf({ ...file, text: file.before }), treeOf(file)));
}

export function orphanedTemplates(files: readonly Rewritten[]): Note[] {
  const changed = files.filter(({ text, before }) => text !== before);
  const message =
    'Nothing includes or renders this any more. Delete it, unless its name is built at run time.';
  return files
    .filter(({ path }) => languageOf(path) === nunjucks)
    .filter(({ path }) => {
      const stem = basename(path, extname(path)).replace(/[^\w-]/g, '.');
      const naming = new RegExp(
        `(render\\w*\\(|include|extends|import|from)\\s*['"\`]([^'"\`]*/)?${stem}(\\.\\w+)?['"\`]`,
      );
      return (
        changed.some(({ before }) => naming.test(before)) &&
        !files.some(({ text }) => naming.test(text))
      );
    })
    .map(({ path, text }) => ({ path, text, offset: 0, message }));
}

/** A module's own tests still import it, so tests don't count. */
export function orphanedModules(files: readonly Rewritten[], root: string): Note[] {
  const code = files.filter(
    ({ path }) => languageOf(path) === script && !TEST_FILE.test(relative(root, path)),
  );
  const dropped = code
    .filter(({ text, before }) => text !== before)
    .flatMap((file) => {
      const kept = importsOf(file);
      return importsOf({ ...file, text: file.before }).filter((path) => !kept.includes(path));
    });
  const stillImported = new Set(dropped.length > 0 ? code.flatMap(importsOf) : []);
  const message =
    'The last import of this module, outside tests, has gone. Delete it with its tests, unless it is loaded in some other way.';
  return code
    .filter(({ path }) => dropped.includes(path) && !stillImported.has(path))
    .map(({ path, text }) => ({ path, text, offset: 0, message }));
}
