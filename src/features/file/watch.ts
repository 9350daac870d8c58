import { pollFile } from '../../support/poll-file';

const POLL_MS = 250;

/** Calls `onChange` when the file is no longer `version`, and gives a function that stops. */
export function watchFile(path: string, version: string, onChange: () => void): () => void {
  let loaded = version;
  let lastSeen = version;
  return pollFile(path, POLL_MS, (seen) => {
    // A file must hold still between two polls, so that one being written is not read in part.
    const isSettled = seen === lastSeen;
    lastSeen = seen;
    if (!isSettled || seen === loaded) return;
    loaded = seen;
    onChange();
  });
}
