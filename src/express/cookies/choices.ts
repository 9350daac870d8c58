import { CallbackFailure, failureOf, isPromise, refusePromise } from '../../rules/callbacks';
import { isFlagName } from '../../rules/flag';
import { isObject } from '../../support/arguments';
import { within } from '../../support/timers';
import type { CookieJar } from './cookie-jar';
import type { Mounted } from '../request/mount-context';
import type { ChoiceStorage, PreviewChoices } from '../options';
import { CHOICES_COOKIE, formatChoices, parseChoices } from './preview-cookie';
import type { Choice, Choices } from './preview-cookie';

const PATIENCE_SECONDS = 10;
const READ = 'the "read" callback of "choices"';

/** One visitor's preview choices: their account's if the app keeps any, and else their browser's. */
export class VisitorChoices {
  readonly byFlag: Choices = new Map();
  /** Set if the account's can't be read. The cookie does not stand in, as it may be someone else's. */
  readonly failure: CallbackFailure | undefined;
  readonly isOnAccount: boolean = false;

  constructor(
    private readonly mounted: Mounted & { cookies: CookieJar },
    private readonly storage: ChoiceStorage | undefined,
  ) {
    try {
      const saved = storage?.read(mounted.request, mounted.response);
      this.isOnAccount = !!saved;
      this.byFlag = saved ? fromAccount(saved) : fromBrowser(mounted.cookies);
    } catch (cause) {
      this.failure = failureOf(READ, cause);
    }
  }

  /** Whether an account has come into sight since these were read from the browser, or failed. */
  hasFoundAccount(): boolean {
    if (!this.storage || (this.isOnAccount && !this.failure)) return false;
    const latest = new VisitorChoices(this.mounted, this.storage);
    return latest.isOnAccount && !latest.failure;
  }

  /** Rejects if they may not have been kept. */
  async replace(choices: Choices): Promise<void> {
    // Saving now would wipe the choices that could not be read.
    if (this.failure) throw this.failure;
    const { cookies, engine } = this.mounted;
    // An account has the cookie's limit too, so that it can't grow for ever.
    const cookie = formatChoices(choices, (name) => engine.flags.has(name));
    if (this.isOnAccount) return this.#save(asJson(parseChoices(cookie)));
    if (this.storage) this.#checkIsSignedOut();
    if (choices.size === 0) cookies.clear(CHOICES_COOKIE);
    else cookies.write(CHOICES_COOKIE, cookie);
  }

  async #save(choices: PreviewChoices): Promise<void> {
    const saved = this.storage!.save(this.mounted.request, this.mounted.response, choices);
    if (await within(PATIENCE_SECONDS * 1000, Promise.resolve(saved))) return;
    throw new Error(`"save" has not finished in ${PATIENCE_SECONDS} seconds.`);
  }

  /** `(req) => req.user?.choices` gives nothing for a new account, which then never gets any. */
  #checkIsSignedOut(): void {
    const { request, response, settings, engine } = this.mounted;
    if (!settings.user(request, response)) return;
    const describe = (): string =>
      `A signed-in person's choice was kept in the browser, because ${READ} returned nothing. Return {} for an account that has none yet.`;
    engine.events.reportOnce('CALLBACK_FAILED', undefined, describe, 'choices');
  }
}

const fromBrowser = (cookies: CookieJar): Choices =>
  new Map(cookies.read(CHOICES_COOKIE).flatMap((cookie) => [...parseChoices(cookie)]));

function fromAccount(saved: unknown): Choices {
  if (isPromise(saved)) throw refusePromise(READ, saved);
  if (typeof saved !== 'object') {
    throw new CallbackFailure(`${READ} returned a ${typeof saved}, not the object that was saved`);
  }
  const choices = new Map<string, Choice>();
  // Mongoose gives a Map for a field whose keys are not fixed.
  const entries = saved instanceof Map ? [...saved] : Object.entries(saved!);
  for (const [name, choice] of entries as [unknown, unknown][]) {
    if (!isFlagName(name) || !isObject(choice)) continue;
    const on = typeof choice.on === 'boolean' ? choice.on : undefined;
    choices.set(name, { on, dismissed: choice.dismissed === true });
  }
  return choices;
}

function asJson(choices: Choices): PreviewChoices {
  return Object.fromEntries(
    [...choices].map(([name, { on, dismissed }]) => [
      name,
      { ...(on !== undefined && { on }), ...(dismissed && { dismissed }) },
    ]),
  );
}
