import { readFileSync, realpathSync } from 'node:fs';

/** Whether the file is a mount of its own, as `docker run -v` makes. Only Linux can tell us. */
export function isMountedAlone(path: string): boolean {
  try {
    const escaped = realpathSync(path).replace(/[ \t\n\\]/g, (character) => {
      return `\\${character.charCodeAt(0).toString(8).padStart(3, '0')}`;
    });
    const mounts = readFileSync('/proc/self/mountinfo', 'utf8').split('\n');
    return mounts.some((line) => line.split(' ')[4] === escaped);
  } catch {
    return false;
  }
}
