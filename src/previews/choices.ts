import { writeLinks } from '../express/link-cookie';
import { CHOICES_COOKIE, formatChoices, type Choices } from '../express/preview-cookie';
import type { RequestContext } from '../express/request-context';

export const ACTIONS = ['on', 'off', 'dismiss', 'default'] as const;

export type Action = (typeof ACTIONS)[number];

export function rememberChoice(context: RequestContext, name: string, action: Action): void {
  if (action === 'default' && context.links?.has(name)) rememberLink(context, name, undefined);
  const choices = afterAction(context.choices, name, action);
  if (choices.size === 0) return context.cookies.clear(CHOICES_COOKIE);
  const cookie = formatChoices(choices, (each) => context.engine.snapshot.flags.has(each));
  context.cookies.writeSigned(CHOICES_COOKIE, cookie);
}

/** Adds a link to those that the visitor holds, or with no token takes it away. */
export function rememberLink(
  { cookies, links }: RequestContext,
  name: string,
  token?: string,
): void {
  const others = [...(links?.values() ?? [])].filter((link) => link.name !== name);
  writeLinks(cookies, [...others.map((link) => link.token), ...(token ? [token] : [])]);
}

function afterAction(choices: Choices, name: string, action: Action): Choices {
  const result = new Map(choices);
  result.delete(name);
  if (action === 'dismiss') result.set(name, { on: choices.get(name)?.on, dismissed: true });
  else if (action !== 'default') result.set(name, { on: action === 'on', dismissed: false });
  return result;
}
