import { resolve } from 'node:path';
import { unescape } from 'node:querystring';
import { anObject, checkArgument, checkOptions, invalidArgument } from '../support/arguments';
import { isText, someText, type Expectation } from '../support/arguments';

export interface ServerOptions {
  url?: string;
  /**
   * A local file for the last good state, so that a start during an outage does not revive a flag
   * that was switched off. `false` does without.
   */
  backup: string | false;
  prefix?: string;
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

export function readServerOptions(
  options: ServerOptions,
  { caller, client, schemes, prefix }: Kind,
): { isOnServer: true; backup: string | undefined; secrets: string[] } {
  checkOptions(caller, options, { url: someText, backup: aBackup, prefix, [client]: anObject });
  checkArgument(caller, '"backup"', options.backup, aBackup);
  const { url, backup } = options;
  if ((url === undefined) === (Reflect.get(options, client) === undefined)) {
    throw invalidArgument(caller, `give it either "url" or "${client}".`);
  }
  return {
    isOnServer: true,
    backup: backup === false ? undefined : resolve(backup),
    secrets: url === undefined ? [] : checkUrl(caller, url, schemes),
  };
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
