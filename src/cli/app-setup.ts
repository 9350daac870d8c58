// What an app's code shows of how it is set up.
import { extname, resolve } from 'node:path';
import { rootOf } from '../codemod/apps';
import { listFiles, manifestIn, readText } from '../codemod/files';
import { languageOf } from '../codemod/project';
import { script } from '../codemod/script';
import type { SourceFile } from '../codemod/types';

export type ViewEngine = 'nunjucks' | 'pug' | 'ejs' | 'handlebars' | 'other';

export interface ViewSetup {
  /** `undefined` for an app that renders no pages yet. */
  engine: ViewEngine | undefined;
  /** Where Nunjucks is set up, and the variable that holds its environment, if they can be seen. */
  nunjucks?: { path: string; variable: string | undefined };
  usesImport: boolean;
}

/** Each engine's packages and file extensions. */
const ENGINES: [ViewEngine, RegExp][] = [
  ['pug', /^(pug|jade)$/],
  ['ejs', /^ejs(-mate)?$/],
  ['handlebars', /^(express-)?(hbs|handlebars)$/],
  ['nunjucks', /^(njk|nunj|nunjucks)$/],
];
const VIEW_ENGINE = /['"`]view engine['"`]\s*,\s*['"`]\.?([\w-]+)/;
const NUNJUCKS =
  /(?:([\w$.]+)(?:\s*:\s*[\w.]+)?\s*=\s*)?\b(?:nunjucks\.configure|new (?:nunjucks\.)?Environment)\(/i;

const engineNamed = (names: readonly string[]): ViewEngine | undefined =>
  ENGINES.find(([, pattern]) => names.some((name) => pattern.test(name)))?.[0];

/** Nothing that depends on this is worth failing for. */
function filesOf(root: string): { paths: string[]; scripts: SourceFile[] } {
  try {
    const paths = listFiles([root]);
    const scripts = paths.filter((path) => languageOf(path) === script);
    return { paths, scripts: scripts.flatMap((path) => readText(path) ?? []) };
  } catch {
    return { paths: [], scripts: [] };
  }
}

export function viewSetupOf(config: string): ViewSetup {
  const root = rootOf(resolve(config));
  const { paths, scripts } = filesOf(root);
  const settings = scripts.flatMap(({ text }) => VIEW_ENGINE.exec(text)?.[1] ?? []);
  const setUps = scripts.filter(({ text }) => /nunjucks/i.test(text) && NUNJUCKS.test(text));
  // Another environment may be for emails.
  const setUp = setUps.find(({ text }) => /\bexpress(:|\(app)/.test(text)) ?? setUps[0];
  // Nunjucks is installed with this package, so having it says nothing.
  const packages = Object.keys(manifestIn(root).dependencies ?? {}).filter(
    (name) => name !== 'nunjucks',
  );
  const engine =
    engineNamed(settings) ??
    (setUp && 'nunjucks') ??
    engineNamed(paths.map((path) => extname(path).slice(1))) ??
    engineNamed(packages) ??
    (settings.length > 0 ? 'other' : undefined);
  return {
    engine,
    nunjucks: setUp && { path: setUp.path, variable: NUNJUCKS.exec(setUp.text)![1] },
    usesImport: scripts.some(({ text }) => /^import .* from ['"]express['"]/m.test(text)),
  };
}
