import type { Entry, MapValue } from '../../rules/values';
import { asDeclared, fold, joinWords, quote } from '../../support/words';
import { USUAL_ENVIRONMENTS } from '../advice/stray-keys';
import type { Problems } from '../problems';
import { readEntries } from './read-entries';
import { readFlag, type FlagPatch } from './read-flag';
import { asMap } from './read-sections';
import type { ReaderFor } from './rule-reader';

export type Patches = Map<string, FlagPatch | undefined>;

export function readEnvironment(
  environment: Entry,
  declared: Patches,
  problems: Problems,
  readerFor: ReaderFor,
): Patches {
  const where = `environment ${quote(environment.key)}`;
  const map = asMap(environment, problems);
  const entries = map.entries.map((entry) => ({ ...entry, key: asDeclared(entry.key, declared) }));
  return readEntries(entries, 'flag', problems, ({ key, place, value }) => {
    if (!declared.has(key)) {
      const fix = problems.suggest(key, declared.keys()) ?? 'Declare it under "features" first.';
      return problems.error(place, `Unknown flag ${quote(key)} in ${where}. ${fix}`);
    }
    const reader = readerFor(`flag ${quote(key)} of ${where}`);
    return readFlag(value, reader, { ruleIsOptional: true });
  });
}

export function checkIsListed(environment: string, section: MapValue, problems: Problems): void {
  const known = [...new Set([...section.entries.map(({ key }) => key), ...USUAL_ENVIRONMENTS])];
  if (known.some((name) => fold(name) === fold(environment))) return;
  const fix =
    problems.suggest(environment, known) ??
    `Add it, even if empty, or choose ${joinWords(known.map(quote), 'or')}.`;
  problems.error(section.place, `The environment ${quote(environment)} is not listed. ${fix}`);
}
