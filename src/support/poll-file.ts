// `fs.watch` loses a file that is replaced by rename, swapped behind a link (as in a Kubernetes
// ConfigMap), or on a network or container mount. `fs.watchFile` would keep its listener for ever.
import { promises as fs, statSync, type BigIntStats } from 'node:fs';
import { weakTimeout, type WeakTimer } from './weak-timers';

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

/** Calls `onLook` every `ms` with the file's version. Keep the result: it stops this, and holds it. */
export function pollFile(path: string, ms: number, onLook: (version: string) => void): () => void {
  let timer: WeakTimer | undefined = weakTimeout(ms, look);

  async function look(): Promise<void> {
    const version = await fs.stat(path, { bigint: true }).then(fingerprint, () => 'missing');
    if (!timer) return;
    timer = weakTimeout(ms, look);
    onLook(version);
  }

  return () => {
    timer?.stop();
    timer = undefined;
  };
}
