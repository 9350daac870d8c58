import { statSync, type BigIntStats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { timers } from '../support/timers';

const POLL_MS = 250;

const fingerprint = (stats: BigIntStats): string =>
  [stats.dev, stats.ino, stats.size, stats.mtimeNs, stats.ctimeNs].join();

/** What the file is now. Take it before reading, or a save in between would be missed. */
export function fileVersion(path: string): string {
  try {
    return fingerprint(statSync(path, { bigint: true }));
  } catch {
    return 'missing';
  }
}

/**
 * Calls `onChange` when the file is no longer `version`, and gives a function that stops.
 * It polls because `fs.watch` loses a file that is replaced by rename, swapped behind a link
 * (as in a Kubernetes ConfigMap), or on a network or container mount.
 */
export function watchFile(path: string, version: string, onChange: () => void): () => void {
  let loaded = version;
  let lastSeen = version;
  let timer: NodeJS.Timeout | undefined;

  function schedule(): void {
    timer = timers.setTimeout(() => void poll(), POLL_MS).unref();
  }

  async function poll(): Promise<void> {
    const seen = await stat(path, { bigint: true }).then(fingerprint, () => 'missing');
    if (!timer) return;
    schedule();
    // A file must hold still between two polls, so that one being written is not read in part.
    const isSettled = seen === lastSeen;
    lastSeen = seen;
    if (!isSettled || seen === loaded) return;
    loaded = seen;
    onChange();
  }

  schedule();
  return () => {
    timers.clearTimeout(timer);
    timer = undefined;
  };
}
