// The layout of the file store's main file and of a backup: JSON, with a version and a checksum.
import { createHash } from 'node:crypto';
import { isObject } from '../support/arguments';
import { checkRoomFor, costOfJson } from '../support/heap';
import { checkFormat, damaged, FORMAT, isEntry, parseJson, type Entry } from './store';

export interface State {
  entries: Entry[];
}

const checksumOf = (state: unknown): string =>
  createHash('sha256').update(JSON.stringify(state)).digest('hex');

export function formatState(state: State): string {
  return `${JSON.stringify({ format: FORMAT, checksum: checksumOf(state), state })}\n`;
}

export function parseState<Parsed extends State>(label: string, text: Buffer | string): Parsed {
  checkRoomFor(costOfJson(text), label);
  const fix = 'Restore it from a copy, or delete it to start afresh.';
  const data = parseJson(text.toString());
  if (!isObject(data)) throw damaged(label, `it is ${text.length ? 'not JSON' : 'empty'}. ${fix}`);
  checkFormat(label, data.format);
  const { state, checksum } = data;
  const isIntact = isObject(state) && checksum === checksumOf(state);
  if (isIntact && Array.isArray(state.entries) && state.entries.every(isEntry)) {
    return state as unknown as Parsed;
  }
  throw damaged(label, `its content does not match its checksum. ${fix}`);
}

/** For `catch`: a file that is not there is no error. */
export function unlessMissing(error: unknown): undefined {
  if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
}
