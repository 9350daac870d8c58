// The cookie is `v1~name!on~other!off!dismissed`, oldest entry first. Visitors keep it for a year,
// so every later release must go on reading this form. It is not signed, because anyone may make
// any choice, and a change of secret must not undo an opt-out.
import { isFlagName } from '../../rules/flag';

export const CHOICES_COOKIE = 'features_preview';

const VERSION = 'v1';
/** Browsers silently drop a cookie over 4,096 bytes. This leaves room for its name. */
const MOST_BYTES = 3800;
/** Releases up to 0.3 signed the cookie, as Express does. */
const SIGNED = /^s:(.*)\.[^.]*$/;

export interface Choice {
  on: boolean | undefined;
  dismissed: boolean;
}

export type Choices = ReadonlyMap<string, Choice>;

export function parseChoices(given: string | undefined): Choices {
  const cookie = given?.replace(SIGNED, '$1');
  const choices = new Map<string, Choice>();
  const [version, ...entries] = cookie && cookie.length <= MOST_BYTES ? cookie.split('~') : [];
  if (version !== VERSION) return choices;
  for (const entry of entries) {
    const [name, ...marks] = entry.split('!');
    const on = marks.includes('off') ? false : marks.includes('on') || undefined;
    const dismissed = marks.includes('dismissed');
    if (isFlagName(name) && (on !== undefined || dismissed)) choices.set(name, { on, dismissed });
  }
  return choices;
}

/** When there is no room, flags that are gone give way first, and then the oldest choices. */
export function formatChoices(choices: Choices, isDeclared: (name: string) => boolean): string {
  const kept = [...choices].map(([name, { on, dismissed }]) => {
    const marks = `${on === undefined ? '' : on ? '!on' : '!off'}${dismissed ? '!dismissed' : ''}`;
    return { name, text: `~${name}${marks}` };
  });
  const cookie = (): string => VERSION + kept.map(({ text }) => text).join('');
  while (encodeURIComponent(cookie()).length > MOST_BYTES) {
    const gone = kept.findIndex(({ name }) => !isDeclared(name));
    kept.splice(Math.max(gone, 0), 1);
  }
  return cookie();
}
