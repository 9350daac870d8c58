import type { Choice, Choices } from '../express/cookies/preview-cookie';
import type { RequestContext } from '../express/request/request-context';
import type { ChoiceKind } from '../features/engine';
import { FeaturesError, messageOf } from '../support/errors';

export const ACTIONS = ['on', 'off', 'dismiss', 'default'] as const;

export type Action = (typeof ACTIONS)[number];

/** Returns `false`, having told the app, if the choice could not be kept. */
export async function rememberChoice(
  context: RequestContext,
  name: string,
  action: Action,
): Promise<boolean> {
  const { choices, engine } = context;
  const after = afterAction(choices.byFlag, name, action);
  try {
    await choices.replace(after);
  } catch (cause) {
    const message = `A preview choice was not saved: ${messageOf(cause)}`;
    engine.events.report(new FeaturesError('CALLBACK_FAILED', message, { flag: name, cause }));
    return false;
  }
  const kind = engine.flags.has(name) && kindOfChange(choices.byFlag.get(name), after.get(name));
  if (kind) for (const listener of engine.choiceListeners) listener(name, kind);
  return true;
}

/** `undefined` for a press that changes nothing, or only forgets a no. */
function kindOfChange(before?: Choice, after?: Choice): ChoiceKind | undefined {
  if (after?.dismissed) return before?.dismissed ? undefined : 'dismissed';
  if (after?.on === before?.on) return undefined;
  if (after?.on) return 'tried';
  return after || before?.on ? 'switchedBack' : undefined;
}

function afterAction(choices: Choices, name: string, action: Action): Choices {
  const result = new Map(choices);
  result.delete(name);
  if (action === 'dismiss') result.set(name, { on: choices.get(name)?.on, dismissed: true });
  else if (action !== 'default') result.set(name, { on: action === 'on', dismissed: false });
  return result;
}
