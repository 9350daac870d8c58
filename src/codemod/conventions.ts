// What the text of an app's files shows of its conventions, before any file is parsed.
import type { Conventions, SourceFile, Wrapper } from './types';

const SET = String.raw`[\w.]*(?:(?:req|request|locals)\.features|features\.(?:current|evaluate)\([^()]*\))`;
/** A set of flags is spread, looped over or turned into JSON. */
const LISTS_FLAGS = new RegExp(
  String.raw`(?:\.\.\.|\bof |\bfrom\(|Set\()${SET}(?![\w.(?])|${SET}\.toJSON\(`,
);
/** The app has a `features` of its own for every page. */
const SETS_FEATURES = /\blocals\.features\s*=\s*(new |[[{])/;
/** A template has a `features` of its own, which those that it includes see too. */
const BINDS_FEATURES = /\{%-?\s*(?:set|for(?: \w+,)?) +features\b[^]*\{%-?\s*(?:include|extends)\b/;

function wrapperNamed(written: string, scripts: readonly SourceFile[]): Wrapper {
  const words = written.split('.');
  const name = words.at(-1)!.replaceAll('$', '\\$');
  const asAsync = new RegExp(
    String.raw`async (function )?${name}\b|await [\w$.?]*\b${name}\(|\b${name}\b *(?:[:=] *async|(?:[:=]|\(\w+\b).*\bPromise\b)`,
  );
  return { words, isAsync: scripts.some(({ text }) => asAsync.test(text)) };
}

export type Given = Pick<Conventions, 'names' | 'configName' | 'listsFlags'> & {
  wrappers: readonly string[];
};

/** Scanning the scripts adds to `shadowed`. */
export function conventionsOf(
  scripts: readonly SourceFile[],
  templates: readonly SourceFile[],
  given: Given,
): Conventions & { shadowed: Set<string> } {
  const shadowed = new Set<string>();
  if (templates.some(({ text }) => BINDS_FEATURES.test(text))) shadowed.add('in features');
  if (scripts.some(({ text }) => SETS_FEATURES.test(text))) shadowed.add('features');
  return {
    ...given,
    wrappers: given.wrappers.map((name) => wrapperNamed(name, scripts)),
    shadowed,
    listsFlags: given.listsFlags || scripts.some(({ text }) => LISTS_FLAGS.test(text)),
  };
}

/** Whether some file has a call such as `router.param('id', load)`. */
export const hasParamCallbacks = (files: readonly SourceFile[]): boolean =>
  files.some(({ text }) => /\.param\(\s*[^(),]+(,[^(),]+\])?\s*,/.test(text));

/** Whether some file sets this option of Nunjucks to `true`, or to a constant of its own that is. */
export function isOptionOn(option: string, files: readonly SourceFile[]): boolean {
  return files.some(({ text }) => {
    const value = new RegExp(String.raw`\b${option}\b['"]?(?::\s*(\w+)|\s*[,}])`).exec(text);
    const name = value?.[1] ?? option;
    return !!value && (name === 'true' || new RegExp(String.raw`\b${name}\s*=\s*true`).test(text));
  });
}
