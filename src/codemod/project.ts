import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { nunjucks } from './nunjucks';
import { script } from './script';
import { scss } from './scss';
import { lineEnd, lineStart } from './text';
import { Unparsable, type Language, type Scan, type SourceFile, type Use } from './types';
import { unparsed } from './unparsed';

const IGNORE_COMMENT = 'express-features-ignore';
/** A file with none of these can't read a flag, so it need not be parsed. */
const MAY_USE_FLAGS =
  /feature|flag|enabledItems|\.(has|variant|value|explain|add|gate|keyed)\b|\bhas\(/i;

const LANGUAGES: [extensions: RegExp, language: Language][] = [
  [/^\.[cm]?[jt]sx?$/, script],
  [/^\.(njk|nunjucks|nunj|nunjs|html?|j2|jinja2?)$/, nunjucks],
  [/^\.scss$/, scss],
  [
    /^\.(css|sass|less|ejs|pug|hbs|handlebars|mustache|liquid|eta|twig|mjml|vue|svelte|txt|md|xml|svg|json|ya?ml)$/,
    unparsed,
  ],
];

export const languageOf = (path: string): Language | undefined =>
  LANGUAGES.find(([extensions]) => extensions.test(extname(path).toLowerCase()))?.[1];

export interface Scanned extends SourceFile, Scan {
  /** Why it could not be read. Then `uses` is not the whole truth. */
  failure?: Unparsable;
  isUtf8: boolean;
}

export function readSource(path: string): Scanned {
  const bytes = readFileSync(path);
  const isUtf16 = bytes[0] === 0xff && bytes[1] === 0xfe;
  const isPlain = isUtf8(bytes);
  return scanSource(
    { path, text: bytes.toString(isPlain ? 'utf8' : isUtf16 ? 'utf16le' : 'latin1') },
    isPlain,
  );
}

export function scanSource(file: SourceFile, isPlain = true): Scanned {
  const { path, text } = file;
  const classes = [...text.matchAll(/feat--((?:[\p{L}\p{M}\p{Nd}_-]|\\[.:])+)/gu)].map(
    (match): Use => ({
      offset: match.index,
      name: match[1]!.replaceAll('\\', ''),
      kind: 'style',
      doubtful: true,
    }),
  );
  const isHeeded = ({ offset }: Use): boolean =>
    !text
      .slice(lineStart(text, Math.max(0, lineStart(text, offset) - 1)), lineEnd(text, offset))
      .includes(IGNORE_COMMENT);
  try {
    const scan = MAY_USE_FLAGS.test(text) ? languageOf(path)!.scan(file) : { uses: [] };
    return {
      path,
      text,
      isUtf8: isPlain,
      ...scan,
      uses: [...scan.uses, ...classes].filter(isHeeded),
    };
  } catch (failure) {
    if (!(failure instanceof Unparsable)) throw failure;
    return { path, text, isUtf8: isPlain, uses: [], failure };
  }
}

export const itemListsIn = (files: readonly Scan[]): Set<string | undefined> =>
  new Set(files.flatMap(({ itemLists = [] }) => itemLists));
