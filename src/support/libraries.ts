// Each is loaded when it is first needed, so that other apps don't pay for it at start-up.
/* eslint-disable @typescript-eslint/no-require-imports, @typescript-eslint/no-unsafe-return */

export const chardet = (): typeof import('chardet') => require('chardet');
export const iconv = (): typeof import('iconv-lite') => require('iconv-lite');
export const ipaddr = (): typeof import('ipaddr.js') => require('ipaddr.js');
export const re2js = (): typeof import('re2js') => require('re2js');
export const semver = (): typeof import('semver') => require('semver');
export const writeFileAtomic = (): typeof import('write-file-atomic') =>
  require('write-file-atomic');

/** Only its scanner, since the package's main file loads its parts in a way that no bundler can follow. */
export const jsonc = (): Pick<typeof import('jsonc-parser'), 'createScanner'> =>
  require('jsonc-parser/lib/umd/impl/scanner');
