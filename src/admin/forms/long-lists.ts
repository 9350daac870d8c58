// A long list never goes to the browser and back. It would be slow to print, and too large to post.
import { shortDigest } from '../../features/history/digests';
import { printRule } from '../../config/print-yaml';
import { isTextList } from '../../rules/words/audience-words';
import { isObject } from '../../support/arguments';
import { caseless, counted, joinWords, quote } from '../../support/words';
import { badRequest } from '../request/refusals';
import { linesOf, type Input, type PostedForm } from './field';
import { readList } from './pasted-list';

/** Several lists of this length still fit the 100 kB that Express's parsers take by default. */
const LONGEST_SHOWN = 500;
const STAND_IN = /^\(the [\d,]+ that are listed now, [\w-]{12}\)$/;

export const isLong = (list: unknown): list is string[] =>
  isTextList(list) && list.length > LONGEST_SHOWN;

const standInFor = (list: string[]): string =>
  `(the ${list.length.toLocaleString('en')} that are listed now, ${shortDigest(list)})`;

function mapLists(data: unknown, change: (list: string[]) => string[]): unknown {
  if (isTextList(data)) return change(data);
  if (Array.isArray(data)) return data.map((item) => mapLists(item, change));
  if (!isObject(data)) return data;
  return Object.fromEntries(Object.entries(data).map(([key, it]) => [key, mapLists(it, change)]));
}

/** As YAML, with one item standing in for each long list. */
export const printAbridged = (rule: unknown): string =>
  printRule(mapLists(rule, (list) => (isLong(list) ? [standInFor(list)] : list)));

/** Undoes `printAbridged` in what was typed, with the lists of `source`. */
export function withListsBack<Typed>(typed: Typed, source: unknown): Typed {
  const lists = new Map<string, string[]>();
  mapLists(source, (list) => (isLong(list) && lists.set(standInFor(list), list), list));
  const itemsFor = (item: string): string | string[] => {
    if (!STAND_IN.test(item) || lists.has(item)) return lists.get(item) ?? item;
    throw badRequest(
      `${quote(item)} stands for a list that has changed since. Open the form again.`,
    );
  };
  return mapLists(typed, (list) => list.flatMap(itemsFor)) as Typed;
}

/** The one field for a list, or for a long one, a field to add to it and one to remove from it. */
export function listInputs(input: Omit<Input, 'type'>, list: unknown): Input[] {
  if (!isLong(list)) return [{ ...input, type: 'lines' }];
  const { name, label, hint } = input;
  const count = `The list has ${counted(list.length, 'item')}, and the rest stay as they are.`;
  return [
    { type: 'lines', name: `${name}Add`, label: `${label} to add`, hint, rows: 3 },
    { type: 'lines', name: `${name}Remove`, label: `${label} to remove`, hint: count, rows: 3 },
  ];
}

export const listValues = (name: string, list: unknown): Record<string, string> =>
  isLong(list)
    ? { [name]: '', [`${name}Add`]: '', [`${name}Remove`]: '' }
    : { [name]: linesOf(list) };

/** The list that the fields of `listInputs` ask for. */
export function typedList(
  { typed, leftOut }: PostedForm,
  name: string,
  old: unknown,
  ignoreCase = false,
): string[] {
  const known = [(old ?? []) as string].flat();
  const listIn = (field: string): string[] => readList(typed[field] ?? '', known, leftOut);
  if (!isLong(old) || typed[name]?.trim()) return listIn(name);
  const compared = (item: string): string => (ignoreCase ? caseless(item) : item);
  const [added, removed] = [`${name}Add`, `${name}Remove`].map(listIn);
  const [listed, going] = [old, removed!].map((items) => new Set(items.map(compared)));
  const missing = removed!.filter((item) => !listed!.has(compared(item)));
  if (missing.length > 0) {
    const names = joinWords(missing.map(quote), 'or', 5);
    throw badRequest(
      `The list does not have ${names}. Check the spelling of what is to be removed.`,
    );
  }
  const twice = added!.find((item) => going!.has(compared(item)));
  if (twice) throw badRequest(`${quote(twice)} is both added and removed.`);
  const list = old.filter((item) => !going!.has(compared(item)));
  if (list.length + added!.length === 0)
    throw badRequest('That would empty the list. Go back to the flag and press Remove.');
  return list.concat(added!.filter((item) => !listed!.has(compared(item))));
}
