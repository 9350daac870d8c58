import { pathToFileURL } from 'node:url';
import { compile } from 'sass';

/** An app would use Sass's `NodePackageImporter`, which can't find a package from inside it. */
export function compileStylesheet(path: string): string {
  const findFileUrl = (url: string): URL | null =>
    url.startsWith('pkg:') ? pathToFileURL(require.resolve(url.slice('pkg:'.length))) : null;
  return compile(path, { importers: [{ findFileUrl }] }).css;
}
