import { messageOf } from '../../support/errors';
import { Refused } from '../store';

/** Redis gives these before a command, or a script's first write, has changed anything. */
const CODES = [
  ...['READONLY', 'OOM', 'MISCONF', 'NOREPLICAS', 'WRONGTYPE', 'NOPERM', 'NOAUTH', 'WRONGPASS'],
  ...['LOADING', 'BUSY', 'MASTERDOWN', 'CLUSTERDOWN', 'TRYAGAIN', 'CROSSSLOT', 'MOVED', 'ASK'],
];

/** Before version 7, a script's error has the code after the script's name and line. */
const HAS_CODE = new RegExp(`^(ERR Error running script .*: -?)?(${CODES.join('|')}) `);
const IS_FORBIDDEN = /^ERR .*(user executing the script|ACL failure in script|unknown command)/;
/** From another node of a cluster, or from a sentinel. */
const NOT_THE_MASTER = /^(MOVED |ERR unknown command .HMGET)/;

/** Turns a reply that makes certain that nothing was written into a `Refused`. */
export function asRefusal(error: unknown): unknown {
  const message = messageOf(error);
  if (!HAS_CODE.test(message) && !IS_FORBIDDEN.test(message)) return error;
  if (NOT_THE_MASTER.test(message)) {
    return new Refused(`${message.trim()}: use the address of the master that holds the keys`);
  }
  const refusal = new Refused(message.replace(/ script: \w{40}, on @user_script:\d+\.$/, ''));
  return Object.assign(refusal, { isReadOnly: HAS_CODE.exec(message)?.[2] === 'READONLY' });
}
