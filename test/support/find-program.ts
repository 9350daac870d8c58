import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

export function findProgram(names, otherFolders = []) {
  const folders = [...process.env.PATH.split(delimiter), ...otherFolders];
  return folders.flatMap((folder) => names.map((name) => join(folder, name))).find(existsSync);
}
