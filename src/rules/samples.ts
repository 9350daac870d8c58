// Made-up visitors, with which the dashboard finds out whether a change takes a flag from anyone.
import type { Context } from './context/types';
import type { Rule } from './values';

/** Something about a visitor that does not depend on the rest, such as their address. */
export interface Trait {
  readonly name: string;
  /** Whether a visitor can have several values of it. For an attribute, only the app knows. */
  readonly several?: 'yes' | 'maybe';
  contextWith(value: string): Context;
}

export interface Samples {
  readonly trait: Trait;
  values(): Iterable<string>;
  /** They are all the values that match. */
  readonly areAll?: boolean;
  /** Among rules of this family, they behave in every way that a matching value can. */
  readonly family?: string;
  /** What is true of everyone who matches, and is to be settled first. */
  readonly given?: Rule;
}

/** No rule is likely to name this. */
export const ODD_TEXT = '\uf8ff';
export const LOGGED_IN: Rule = { filter: 'loggedin' };

export const USER_ID: Trait = { name: 'user id', contextWith: (id) => ({ user: { id } }) };
export const VISITOR_ID: Trait = {
  name: 'visitor id',
  contextWith: (visitorId) => ({ visitorId }),
};

/** `ODD_TEXT` stands for an admin who is in no group. */
export const GROUPS: Trait = {
  name: 'groups',
  several: 'yes',
  contextWith: (group) => ({ user: { isAdmin: group === ODD_TEXT, groups: [group] } }),
};

export function attributeTrait(name: string): Trait {
  if (name === '$userId') return USER_ID;
  const contextWith = (value: string): Context => ({ attributes: { [name]: value } });
  return { name: `attribute ${name}`, several: 'maybe', contextWith };
}

export function choiceSamples(flag: string): Samples {
  const contextWith = (choice: string): Context => ({
    previews: choice ? { [flag]: choice === 'on' } : {},
  });
  return {
    trait: { name: `choice ${flag}`, contextWith },
    values: () => ['on', 'off', ''],
    areAll: true,
  };
}

export function* inOtherCases(texts: Iterable<string>): Iterable<string> {
  for (const text of texts) {
    const [lower, upper] = [text.toLowerCase(), text.toUpperCase()];
    yield* [lower, upper, upper.slice(0, 1) + lower.slice(1), lower.slice(0, 1) + upper.slice(1)];
  }
}
