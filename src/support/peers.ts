import { FeaturesError } from './errors';

/**
 * What to throw when an optional peer fails to load. Each caller has its own `try` around a literal
 * `require`: only then does a bundler include the package if it is installed, and carry on if not.
 */
export function peerError(name: string, caller: string, cause: unknown): unknown {
  if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') return cause;
  const message = `${caller} needs the package "${name}". Run: npm install ${name}`;
  return new FeaturesError('PACKAGE_MISSING', message, { cause });
}
