import type { Request, Response } from 'express';

/** Node 24 does not have the problem, and there a dictionary is slower. */
const isNeeded = parseInt(process.versions.node) <= 22;

/**
 * Express swaps the prototypes of `req` and `res`. After that V8 copies their hidden class for every
 * property that anyone adds, and misses its caches on the reads that follow, which costs more than
 * all of our own work. Deleting a property makes V8 keep the object as a plain dictionary, where
 * both are cheap. The property is put back at once, so only the order of the keys changes.
 */
export function makePropertiesCheap(req: Request, res: Response): void {
  if (!isNeeded) return;
  putBack(req, 'httpVersion');
  putBack(res, 'sendDate');
}

function putBack(owner: object, key: string): void {
  const value: unknown = Reflect.get(owner, key);
  if (Object.hasOwn(owner, key) && Reflect.deleteProperty(owner, key))
    Reflect.set(owner, key, value);
}
