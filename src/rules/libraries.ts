// Loaded by the first rule that needs them, so that other apps don't pay for them at start-up.
/* eslint-disable @typescript-eslint/no-require-imports */

export const re2js = (): typeof import('re2js') => require('re2js') as typeof import('re2js');

export const semver = (): typeof import('semver') => require('semver') as typeof import('semver');

export const ipaddr = (): typeof import('ipaddr.js') =>
  require('ipaddr.js') as typeof import('ipaddr.js');
