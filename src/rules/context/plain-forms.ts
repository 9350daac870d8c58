// These parts of a context can be given in several forms, and rules see only one.
import type { AppData } from './types';

/** Some proxies forward `203.0.113.9:51234` or `[2001:db8::1]:51234`. */
const WITH_PORT = /^(?:([\d.]+):\d+|\[(.+)\](?::\d+)?)$/;

export const withoutPort = (ip: string | undefined): string | undefined =>
  typeof ip === 'string' ? ip.replace(WITH_PORT, '$1$2') : ip;

/** Each choice is a boolean, or `{ on }` as an account has saved it, which Mongoose gives in a Map. */
export function choicesIn(given: object): Record<string, boolean> {
  const choices = Object.create(null) as Record<string, boolean>;
  const entries = given instanceof Map ? [...given] : Object.entries(given);
  for (const [name, choice] of entries as [string, AppData | undefined][]) {
    const isOn: unknown = choice?.on ?? choice;
    if (typeof isOn === 'boolean') choices[name] = isOn;
  }
  return choices;
}

export function queryObject(query: AppData | URLSearchParams): AppData {
  if (!(query instanceof URLSearchParams)) return query;
  const values = Object.create(null) as Record<string, string | string[]>;
  for (const [key, value] of query) {
    const earlier = values[key];
    if (Array.isArray(earlier)) earlier.push(value);
    else values[key] = earlier === undefined ? value : [earlier, value];
  }
  return values;
}
