// Finds the uses of flags in any file, by the parser for its language and by a search of its text.
import { extname } from 'node:path';
import type { TextFile } from './files';
import { conventionsOf, type Given } from './conventions';
import { isIgnoredAt } from './text';
import { asDeclared } from '../support/words';
import { apparentUses, classesIn, namesInText } from './text-search';
import { nunjucks } from './nunjucks';
import { ejs, engineOfHtml, handlebars, pug } from './other-views';
import { script } from './script';
import { importsOf } from './script/modules';
import { scss } from './scss';
import { Unparsable } from './types';
import type { Conventions, Language, Scan, SourceFile, Use } from './types';

const SIGN_IN_CODE =
  /feature|flag|enabledItems|\.(has|variant|value|explain|add|gate|keyed)\b|\b(has|variant|value)\(/i;
/** An .html file that only has the word "features" in it may be for another engine. */
const SIGN_IN_TEMPLATE =
  /feature[A-Z]|features(Script|\s*[.%}),])|in\s+features|enabledItems|\.(has|variant|value)\s*\(|['"]\s+(not\s+)?in\s+\S*(features|flags)|feature\s*:/;

/** Any other view engine, text emails, browser files and data. */
const unparsed: Language = {
  scan: ({ text }) => ({ uses: apparentUses(text) }),
  retire: ({ text }) => ({ text }),
};

const LANGUAGES: [extensions: RegExp, language: Language][] = [
  [/^\.[cm]?[jt]sx?$/, script],
  [/^\.(njk|nunjucks|nunj|nunjs|html?|j2|jinja2?)$/, nunjucks],
  [/^\.scss$/, scss],
  [/^\.(pug|jade)$/, pug],
  [/^\.ejs$/, ejs],
  [/^\.(hbs|handlebars)$/, handlebars],
];

export const languageOf = (path: string): Language =>
  LANGUAGES.find(([extensions]) => extensions.test(extname(path).toLowerCase()))?.[1] ?? unparsed;

/** Only its text can tell that an HTML file is not for Nunjucks. */
export const parserOf = ({ path, text }: SourceFile, { wrappers }: Conventions): Language =>
  (/\.html?$/i.test(path) && engineOfHtml(text, wrappers)) || languageOf(path);

export const isParsed = (path: string): boolean => languageOf(path) !== unparsed;

export const isScript = ({ path }: { path: string }): boolean => languageOf(path) === script;

export interface Scanned extends TextFile, Scan {
  /** Why it could not be read. Then `uses` is not the whole truth. */
  failure?: Unparsable;
}

/** Whether it matters that a file does not parse. What a script imports may be ours, renamed. */
function mayUseFlags(file: SourceFile, { wrappers }: Conventions): boolean {
  const sign = languageOf(file.path) === nunjucks ? SIGN_IN_TEMPLATE : SIGN_IN_CODE;
  return (
    sign.test(file.text) ||
    wrappers.some(({ words }) => file.text.includes(words.at(-1)!)) ||
    (isScript(file) && importsOf(file).length > 0)
  );
}

/** What the file's parser finds, and then whatever the text search finds besides. */
export function scanSource(file: TextFile, conventions: Conventions): Scanned {
  const { path, text, isUtf8 } = file;
  let scan: Omit<Scanned, keyof TextFile> = { uses: [] };
  try {
    scan = parserOf(file, conventions).scan(file, conventions);
  } catch (error) {
    if (!(error instanceof Unparsable)) throw error;
    if (mayUseFlags(file, conventions)) scan.failure = error;
  }
  for (const use of scan.uses) use.name &&= asDeclared(use.name, conventions.names);
  const { unrelated = [], ...rest } = scan;
  // A parser's use starts at the quote, and the text search's just after it.
  const isNew = ({ offset, name }: Use): boolean =>
    !scan.uses.some((use) => use.name === name && [0, 1].includes(offset - use.offset)) &&
    !unrelated.some(({ start, end }) => start <= offset && offset < end);
  const uses = [...scan.uses, ...classesIn(text), ...namesInText(file, conventions).filter(isNew)];
  return { ...rest, path, text, isUtf8, uses: uses.filter((it) => !isIgnoredAt(text, it.offset)) };
}

/** Scripts go first, since they decide what the names in templates mean. */
export function scanAll(
  files: readonly TextFile[],
  given: Given,
): { scanned: Scanned[]; conventions: Conventions } {
  const scripts = files.filter(isScript);
  const templates = files.filter(({ path }) => languageOf(path) === nunjucks);
  const conventions = conventionsOf(scripts, templates, given);
  const done = new Map<TextFile, Scanned>();
  for (const file of new Set([...scripts, ...files])) {
    done.set(file, scanSource(file, conventions));
    for (const name of done.get(file)!.shadowed ?? []) conventions.shadowed.add(name);
  }
  return { scanned: files.map((file) => done.get(file)!), conventions };
}

export const itemListsIn = (files: readonly Scan[]): Set<string | undefined> =>
  new Set(files.flatMap(({ itemLists = [] }) => itemLists));
