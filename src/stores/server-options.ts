import type { EventEmitter } from 'node:events';
import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { secondsIn } from '../rules/time';
import { anObject, checkArgument, checkOptions, invalidArgument } from '../support/arguments';
import { isText, someText, type Expectation } from '../support/arguments';
import type { Driver } from './store';

export interface ServerOptions {
  url?: string;
  /**
   * A local file for the last good state, so that a start during an outage does not revive a flag
   * that was switched off. `false` does without.
   */
  backup: string | false;
  prefix?: string;
  /** How often to check the store besides its pushes: seconds, or text such as `1h`. Default: 2. */
  checkEvery?: number | string;
}

interface Kind {
  caller: string;
  /** The option that takes the app's own client in place of a URL. */
  client: string;
  schemes: readonly string[];
  prefix: Expectation;
}

const aBackup: Expectation = [
  'the path of a local file, which lets a start during an outage keep the overrides, or false',
  (value) => value === false || isText(value),
];

const anInterval: Expectation = [
  'seconds, or text such as "30m" or "1h", from a second to a day',
  (value) => secondsIn(value) >= 1 && secondsIn(value) <= secondsIn('1d'),
];

export function readServerOptions(
  options: ServerOptions,
  { caller, client, schemes, prefix }: Kind,
): Omit<Driver, 'label' | 'connect'> & { secrets: string[] } {
  checkOptions(caller, options, {
    url: someText,
    backup: aBackup,
    prefix,
    checkEvery: anInterval,
    [client]: anObject,
  });
  checkArgument(caller, '"backup"', options.backup, aBackup);
  const { url, backup, checkEvery } = options;
  if ((url === undefined) === (Reflect.get(options, client) === undefined)) {
    throw invalidArgument(caller, `give it either "url" or "${client}".`);
  }
  return {
    isOnServer: true,
    backup: backup === false ? undefined : resolve(backup),
    checkEveryMs: checkEvery === undefined ? undefined : secondsIn(checkEvery) * 1000,
    secrets: url === undefined ? [] : checkUrl(caller, url, schemes),
  };
}

const ignore = (): void => {};

/** An `error` event that nobody listens to ends the process, so the app's client gets one listener. */
export function ignoreErrorsOf(client: Pick<EventEmitter, 'on' | 'off'>): void {
  client.off('error', ignore).on('error', ignore);
}

/** Returns the passwords in it. No message here may quote the URL. */
function checkUrl(caller: string, url: string, schemes: readonly string[]): string[] {
  const [, scheme = '', authority = '', rest = ''] = /^(\w+):\/\/([^/?#]*)(.*)$/s.exec(url) ?? [];
  if (!schemes.includes(scheme.toLowerCase())) {
    throw invalidArgument(caller, `"url" must start with ${schemes[0]}://.`);
  }
  // Otherwise part of the password would be taken for the host, and shown as that.
  if (/^[^=]*@/.test(rest) || !URL.canParse(`${scheme}://${authority.replace(/@$/, '@host')}`)) {
    throw invalidArgument(
      caller,
      '"url" is not valid. Percent-encode any / ? # or @ in its password.',
    );
  }
  const typed = [/:(.*)@/s.exec(authority)?.[1], /password=([^&]*)/.exec(rest)?.[1]];
  return typed.filter(isText).flatMap((each) => [each, unescape(each)]);
}
