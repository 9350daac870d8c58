import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

/**
 * A folder of `views/` and its stylesheets, by path. The build writes the result in place of each
 * `view-files.ts`, so that the published package reads no files of its own and can be bundled.
 */
export function readViews(folder: string, styles = [folder]): Record<string, string> {
  const root = join(__dirname, '..', '..', 'views');
  const templates = readdirSync(join(root, folder)).map((name) => `${folder}/${name}`);
  const paths = [...templates, ...styles.map((name) => `styles/${name}.css`)];
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(root, path), 'utf8')]));
}
