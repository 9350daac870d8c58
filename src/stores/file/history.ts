// One line for each write, only ever appended. Each points back to the one before, and the main
// file points to the last. So a line left by a writer that was killed is never reached.
import { promises as fs } from 'node:fs';
import type { FileHandle } from 'node:fs/promises';
import { checkRoomFor, costOfJson } from '../../support/heap';
import { unlessMissing } from '../state-file';
import { damaged, isEntry, parseJson, type Entry } from '../store';
import { giveToFolderOwner } from './ownership';

const BLOCK_BYTES = 256 * 1024;

export interface Pointer {
  offset: number;
  length: number;
  /** The id of the line's last entry. */
  id: string;
}

interface Line {
  previous: Pointer | null;
  entries: Entry[];
}

async function readAt(file: FileHandle, offset: number, length: number): Promise<Buffer> {
  const { buffer, bytesRead } = await file.read(Buffer.alloc(length), 0, length, offset);
  return buffer.subarray(0, bytesRead);
}

/** Returns where the line went, or `undefined` if a writer that lost its lock got in the way. */
export async function appendLine(
  path: string,
  last: Pointer | null,
  entries: readonly Entry[],
): Promise<Pointer | undefined> {
  const file = await fs.open(path, 'a+');
  try {
    const { size: offset } = await file.stat();
    if (offset === 0) await giveToFolderOwner(path);
    // With the history deleted, a new one begins.
    const previous = last && last.offset + last.length <= offset ? last : null;
    const line = Buffer.from(`\n${JSON.stringify({ previous, entries })}`);
    await file.appendFile(line);
    await file.datasync();
    const isInPlace = line.equals(await readAt(file, offset, line.length));
    return isInPlace ? { offset, length: line.length, id: entries.at(-1)!.id } : undefined;
  } finally {
    await file.close();
  }
}

/** Hands entries to `visit`, newest first, until it returns `true`. */
export async function walkBack(
  path: string,
  last: Pointer | null,
  visit: (entry: Entry, line: Pointer) => boolean,
): Promise<void> {
  const file = last && (await fs.open(path, 'r').catch(unlessMissing));
  if (!file) return;
  try {
    let block: Buffer = Buffer.alloc(0);
    let blockStart = Infinity;
    for (let pointer: Pointer | null = last; pointer;) {
      const { offset, length, id }: Pointer = pointer;
      if (offset < blockStart) {
        blockStart = Math.max(0, offset - BLOCK_BYTES);
        block = await readAt(file, blockStart, offset + length - blockStart);
      }
      const bytes = block.subarray(offset - blockStart, offset - blockStart + length);
      checkRoomFor(costOfJson(bytes), `The history ${path}`);
      const line = parseJson(bytes.toString()) as Partial<Line> | null | undefined;
      const entries = Array.isArray(line?.entries) ? line.entries : [];
      if (
        !entries.every(isEntry) ||
        entries.at(-1)?.id !== id ||
        (line!.previous?.offset ?? -1) >= offset
      ) {
        const fix = 'The flags are not affected. Restore it, or delete it to start a new history.';
        throw damaged(`The history ${path}`, `the line at byte ${offset} can't be read. ${fix}`);
      }
      if (entries.reverse().some((entry) => visit(entry, { offset, length, id }))) return;
      pointer = line!.previous ?? null;
    }
  } finally {
    await file.close();
  }
}
