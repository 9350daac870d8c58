import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { CustomFilter } from '../rules/context/types';
import { isObject } from '../support/arguments';
import { messageOf } from '../support/errors';
import { CommandError } from './command';

type Filters = Record<string, CustomFilter>;

export class FiltersError extends CommandError {}

/** `--filters` as names, which is enough to check a rule, or as a module, which can also run them. */
export async function ownFilters(option: string | undefined): Promise<Filters> {
  if (option === undefined) return {};
  if (!/[/\\]|\.[cm]?[jt]s$/.test(option)) {
    const names = option.match(/[^,\s]+/g) ?? [];
    return Object.fromEntries(names.map((name) => [name, namedOnly]));
  }
  try {
    const module = (await import(pathToFileURL(resolve(option)).href)) as Record<string, unknown>;
    const main = isObject(module.default) ? module.default : module;
    const filters = [module.filters, main.filters, main].find(isObject)!;
    return Object.fromEntries(
      Object.entries(filters).filter(([, value]) => typeof value === 'function'),
    ) as Filters;
  } catch (cause) {
    throw new FiltersError(`The filters in ${option} can't be loaded: ${messageOf(cause)}`);
  }
}

function namedOnly(): never {
  throw new Error('it is known by name only. Give --filters a module to run it');
}
