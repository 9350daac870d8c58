// All the code that may read an app's flags, wherever the command was run.
import { existsSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { foldersUpFrom, isInside, isPackage, listFiles, readText, type TextFile } from './files';
import { languageOf } from './project';
import { script } from './script';
import { importsOf } from './script/modules';

function importedFolders(file: TextFile, root: string): string[] {
  if (languageOf(file.path) !== script) return [];
  return importsOf(file)
    .filter((target) => !isInside(target, root) && !target.includes(`${sep}node_modules${sep}`))
    .map((target) => {
      const apart = foldersUpFrom(dirname(target)).filter((folder) => !isInside(root, folder));
      return apart.find(isPackage) ?? apart[0] ?? target;
    });
}

/** The text files of the app's repository, or with none, of its `root` and of what that imports. */
export function withinReach(root: string, chosen: Iterable<string>): TextFile[] {
  const repository = foldersUpFrom(root).find((folder) => existsSync(join(folder, '.git')));
  const files = new Map<string, TextFile | undefined>();
  const add = (paths: Iterable<string>): void => {
    for (const path of paths) if (!files.has(path)) files.set(path, readText(path));
  };
  add(chosen);
  // An app in a folder that its repository ignores is still read.
  add(listFiles([root, repository ?? root]));
  const folders = new Set<string>();
  // A Map's loop also visits what is added meanwhile.
  for (const file of files.values()) {
    for (const folder of file ? importedFolders(file, repository ?? root) : []) {
      if (!folders.has(folder)) add(listFiles([folder]));
      folders.add(folder);
    }
  }
  return [...files.values()].filter((file) => file !== undefined);
}
