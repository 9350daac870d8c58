import { existsSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

const PACKAGE = 'node_modules/express-features';

function foldersUpFrom(folder: string): string[] {
  return dirname(folder) === folder ? [folder] : [folder, ...foldersUpFrom(dirname(folder))];
}

/**
 * The way from a config's folder to the schema, as an editor wants it. `require.resolve` would
 * follow pnpm's link, to a folder whose name changes with each upgrade.
 */
export function schemaPathFrom(folder: string): string {
  const folders = [...foldersUpFrom(resolve(folder)), ...foldersUpFrom(process.cwd())];
  const having = (path: string): string | undefined =>
    folders.find((each) => existsSync(join(each, path)));
  // If the package is not installed yet, this is where it will be.
  const project = having(PACKAGE) ?? having('package.json') ?? process.cwd();
  const path = relative(folder, join(project, PACKAGE, 'dist/schema.json')).replaceAll(sep, '/');
  return path.startsWith(PACKAGE) ? `./${path}` : path;
}
