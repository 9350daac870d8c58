// A real edit takes half a second to be noticed. Import this first, to say when that has happened.

/** By the path of a config file, the function that its watcher would call. */
export const reloads = new Map();

jest.mock('../../src/features/file/watch', () => ({
  watchFile(path, _version, reload) {
    reloads.set(path, reload);
    return () => reloads.delete(path);
  },
}));
