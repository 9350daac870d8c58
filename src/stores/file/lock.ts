// Lock libraries take over a lock that looks stale, and its owner, if only paused, then wakes and
// overwrites a newer change. Here the lock *is* the file that will replace the store's, so a writer
// whose lock was taken away has nothing left to rename, and simply tries again.
import { randomUUID } from 'node:crypto';
import { promises as fs } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { FeaturesError, messageOf } from '../../support/errors';
import { unlessMissing } from '../state-file';
import { Refused } from '../store';
import { giveToFolderOwner } from './ownership';

/** How long a killed writer holds up the others. Too short would cost a retry, and never data. */
const STALE_MS = 1500;

type NewContent = () => Promise<Buffer | string | undefined>;

/**
 * Replaces the file with what `update` returns, durably, with no other writer in between.
 * Returns `false` if another writer had the lock, or `update` returned nothing.
 */
export async function replaceExclusively(path: string, update: NewContent): Promise<boolean> {
  const isReplaced = await replace(path, update).catch((error: unknown) => {
    // The rename is the last step, so any failure up to there has left the file as it was.
    throw error instanceof FeaturesError ? error : new Refused(messageOf(error));
  });
  if (isReplaced) await syncFolder(dirname(path));
  return isReplaced;
}

async function replace(path: string, update: NewContent): Promise<boolean> {
  const folder = `${path}.lock`;
  if (await fs.mkdir(folder, { recursive: true })) await giveToFolderOwner(folder);
  if (await isHeld(folder)) return false;

  const own = randomUUID();
  const draft = join(folder, own);
  const file = await fs.open(draft, 'wx');
  try {
    // Of two writers that arrive together, at least one sees the other.
    const text = (await isHeld(folder, own)) ? undefined : await update();
    if (text === undefined) return false;
    await giveToFolderOwner(draft);
    await keepPermissions(path, file);
    await file.writeFile(text);
    await file.sync();
    await file.close();
    return (await fs.rename(draft, path).then(() => true, unlessMissing)) ?? false;
  } finally {
    await file.close();
    await fs.unlink(draft).catch(() => {});
  }
}

/** Whether another writer has, or just had, a draft there. Clears away stale ones. */
async function isHeld(folder: string, own?: string): Promise<boolean> {
  const others = (await fs.readdir(folder)).filter((name) => name !== own);
  for (const draft of others.map((name) => join(folder, name))) {
    const stats = await fs.stat(draft).catch(unlessMissing);
    const isStale = stats && Math.abs(Date.now() - stats.mtimeMs) > STALE_MS;
    if (isStale) await fs.unlink(draft).catch(unlessMissing);
  }
  return others.length > 0;
}

async function keepPermissions(path: string, file: FileHandle): Promise<void> {
  const stats = await fs.stat(path).catch(unlessMissing);
  if (!stats) return;
  await file.chmod(stats.mode);
  if (process.getuid?.() === 0) await file.chown(stats.uid, stats.gid).catch(() => {});
}

/** A rename survives a power cut only once its folder is flushed. Windows has no such call. */
async function syncFolder(path: string): Promise<void> {
  if (process.platform === 'win32') return;
  const folder = await fs.open(path, 'r');
  await folder.sync().finally(() => folder.close());
}
