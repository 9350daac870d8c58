// Tells which view engine an app has, for `init`.
import { extname } from 'node:path';
import { manifestIn } from '../codemod/files';

export type ViewEngine = 'nunjucks' | 'pug' | 'ejs' | 'handlebars' | 'other';

/** Each engine's packages and file extensions. */
const ENGINES: [ViewEngine, RegExp][] = [
  ['pug', /^(pug|jade)$/],
  ['ejs', /^ejs(-mate)?$/],
  ['handlebars', /^(express-)?(hbs|handlebars)$/],
  ['nunjucks', /^(njk|nunj|nunjucks)$/],
];
const SETTING = /['"`]view engine['"`]\s*,\s*['"`]\.?([\w-]+)/;

/** `undefined` for an app that renders no pages yet. */
export function viewEngineOf(
  root: string,
  paths: string[],
  scripts: string[],
): ViewEngine | undefined {
  const settings = scripts.flatMap((text) => SETTING.exec(text)?.[1] ?? []);
  const setsUpNunjucks = scripts.some((text) =>
    /nunjucks\.(configure|Environment)\(|from .nunjucks/i.test(text),
  );
  // Nunjucks is installed with this package, so having it says nothing.
  const packages = Object.keys(manifestIn(root).dependencies ?? {}).filter(
    (it) => it !== 'nunjucks',
  );
  const extensions = paths.map((path) => extname(path).slice(1));
  // The surest evidence is first.
  for (const names of [settings, setsUpNunjucks ? ['nunjucks'] : [], extensions, packages]) {
    const engine = ENGINES.find(([, pattern]) => names.some((name) => pattern.test(name)));
    if (engine) return engine[0];
  }
  return settings.length > 0 ? 'other' : undefined;
}
