import { FeaturesError } from './errors';

/** Loads an optional peer, or says how to get it. */
export function requirePeer<Module>(name: string, caller: string): Module {
  try {
    // eslint-disable-next-line @typescript-eslint/no-require-imports
    return require(name) as Module;
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    const message = `${caller} needs the package "${name}". Run: npm install ${name}`;
    throw new FeaturesError('PACKAGE_MISSING', message, { cause });
  }
}
