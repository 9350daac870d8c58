// What the user should look at, although it does not keep the flag in the config.
import { basename, extname } from 'node:path';
import { describeConfig } from '../../codemod/config';
import { hintsAtTestsOf, nunjucks } from '../../codemod/nunjucks';
import { languageOf } from '../../codemod/project';
import { script } from '../../codemod/script';
import { treeOf } from '../../codemod/script/tree';
import { unusedHints } from '../../codemod/script/unused';
import type { Fixed, Note, Retired, SourceFile } from '../../codemod/types';
import { Unparsable } from '../../codemod/types';
import type { Config } from '../../config/read/read-config';
import type { FlagDefinition } from '../../rules/flag';
import { quote } from '../../support/words';
import { constantAnswer } from '../findings';
import type { Rewritten } from './type-check';

const withoutExtension = (path: string): string =>
  path.slice(0, path.length - extname(path).length);

/** `stored` is the flag as the store's override makes it. */
export function configHints(
  config: SourceFile,
  configs: readonly Config[],
  stored: FlagDefinition | undefined,
  { name, on }: Fixed,
): Note[] {
  const { environments, offsets } = describeConfig(config.text);
  const [base, ...others] = configs.map(({ flags }) => flags.get(name)!);
  const places = [
    [others.length > 0 ? 'by default' : 'in the config', base!] as const,
    ...others
      .map((flag, index) => [`in ${quote(environments[index]!)}`, flag] as const)
      .filter(([, flag]) => flag.source !== 'file'),
    ...(stored ? [['in the store', stored] as const] : []),
  ];
  const side = on ? 'on' : 'off';
  const messages = places
    .filter(([, flag]) => constantAnswer(flag) !== side)
    .map(([where, flag]) => {
      const now = constantAnswer(flag) ?? 'not the same for everyone';
      return `Warning: ${where}, ${quote(name)} is ${now}, so --${side} changes what some visitors get. Turn it ${side} there first, or check that you mean this.`;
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
        .filter((file) => languageOf(file.path) === nunjucks && isNamed(file))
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
