// All the code that may read an app's flags, wherever the command was run.
import { dirname } from 'node:path';
import { foldersUpFrom, isInside, isInstalled, isPackage, listFiles, readText } from './files';
import { repositoryOf, type TextFile } from './files';
import { isScript } from './scan';
import { importsOf } from './script/modules';

/** The packages, or else folders, outside `root` that a file imports from. */
function importedFolders(file: TextFile, root: string): string[] {
  return importsOf(file)
    .filter((target) => !isInside(target, root) && !isInstalled(target))
    .map((target) => {
      const apart = foldersUpFrom(dirname(target)).filter((folder) => !isInside(root, folder));
      return apart.find(isPackage) ?? apart[0] ?? target;
    });
}

/** The text files of the app's repository, or with none, of its `root` and of what that imports. */
export function withinReach(root: string, chosen: Iterable<string>): TextFile[] {
  const repository = repositoryOf(root) ?? root;
  const files = new Map<string, TextFile | undefined>();
  const add = (paths: Iterable<string>): void => {
    for (const path of paths) if (!files.has(path)) files.set(path, readText(path));
  };
  add(chosen);
  // An app in a folder that its repository ignores is still read.
  add(listFiles([root, repository]));
  const folders = new Set<string>();
  // A Map's loop also visits what is added meanwhile.
  for (const file of files.values()) {
    for (const folder of file && isScript(file) ? importedFolders(file, repository) : []) {
      if (!folders.has(folder)) add(listFiles([folder]));
      folders.add(folder);
    }
  }
  return [...files.values()].filter((file) => file !== undefined);
}
