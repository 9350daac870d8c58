import { promises as fs } from 'node:fs';
import { dirname } from 'node:path';

/** Gives a file that root has made to its folder's owner. Otherwise the app could not use it. */
export async function giveToFolderOwner(path: string): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = await fs.stat(dirname(path));
  // Some mounts refuse, and that is no reason to fail a write.
  if (uid !== 0) await fs.chown(path, uid, gid).catch(() => {});
}
