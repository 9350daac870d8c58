import { extname } from 'node:path';
import type { TextFile } from './files';
import { conventionsOf, type Given } from './conventions';
import { checkRoomToParse } from './heap-room';
import { isIgnoredAt } from './ignoring';
import { apparentUses, classesIn, namesInText } from './text-search';
import { nunjucks } from './nunjucks';
import { ejs, engineOfHtml, handlebars, pug } from './other-views';
import { script } from './script';
import { scss } from './scss';
import { Unparsable, type Conventions, type Language, type Scan, type Use } from './types';

/** A file with none of these, no flag's name and no wrapper can't read a flag. */
const MAY_USE_FLAGS =
  /feature|flag|enabledItems|\.(has|variant|value|explain|add|gate|keyed)\b|\bhas\(/i;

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

/** Only its text can tell that an HTML file is not for Nunjucks. */
export const languageOf = (path: string, text = ''): Language =>
  (/\.html?$/i.test(path) ? engineOfHtml(text) : undefined) ??
  LANGUAGES.find(([extensions]) => extensions.test(extname(path).toLowerCase()))?.[1] ??
  unparsed;

export const isParsed = (path: string): boolean => languageOf(path) !== unparsed;

export interface Scanned extends TextFile, Scan {
  /** Why it could not be read. Then `uses` is not the whole truth. */
  failure?: Unparsable;
}

/** What the file's parser finds, and then whatever the text search finds besides. */
export function scanSource({ path, text, isUtf8 }: TextFile, conventions: Conventions): Scanned {
  const file = { path, text, isUtf8 };
  const caught = namesInText(file, conventions);
  let scan: Scan = { uses: [] };
  let failure: Unparsable | undefined;
  const mayRead =
    MAY_USE_FLAGS.test(text) ||
    conventions.wrappers.some(({ words }) => text.includes(words.at(-1)!));
  try {
    if (mayRead || caught.length > 0) {
      if (isParsed(path)) checkRoomToParse(text);
      scan = languageOf(path, text).scan(file, conventions);
    }
  } catch (error) {
    if (!(error instanceof Unparsable)) throw error;
    if (mayRead) failure = error;
  }
  const { explained = [], ...rest } = scan;
  // A parser's use starts at the quote, and the text search's just after it.
  const isExplained = ({ offset, name }: Use): boolean =>
    scan.uses.some(
      (use) => use.name === name && offset - use.offset <= 1 && offset >= use.offset,
    ) || explained.some(({ start, end }) => start <= offset && offset < end);
  const uses = [...scan.uses, ...classesIn(text), ...caught.filter((use) => !isExplained(use))];
  return {
    ...file,
    ...rest,
    failure,
    uses: uses.filter(({ offset }) => !isIgnoredAt(text, offset)),
  };
}

/** Scripts go first, since they decide what the names in templates mean. */
export function scanAll(
  files: readonly TextFile[],
  given: Given,
  onFile: () => void,
): { scanned: Scanned[]; conventions: Conventions } {
  const scripts = files.filter(({ path }) => languageOf(path) === script);
  const templates = files.filter(({ path }) => languageOf(path) === nunjucks);
  const conventions = conventionsOf(scripts, templates, given);
  const done = new Map<TextFile, Scanned>();
  for (const file of new Set([...scripts, ...files])) {
    onFile();
    done.set(file, scanSource(file, conventions));
    for (const name of done.get(file)!.shadows ?? []) conventions.shadows.add(name);
  }
  return { scanned: files.map((file) => done.get(file)!), conventions };
}

export const itemListsIn = (files: readonly Scan[]): Set<string | undefined> =>
  new Set(files.flatMap(({ itemLists = [] }) => itemLists));
