import { itemListsIn } from '../codemod/project';
import type { SourceFile, Use } from '../codemod/types';
import { describeConfig } from '../codemod/config';
import type { Config } from '../config/read/read-config';
import { isOverdue, type Definitions, type FlagDefinition } from '../rules/flag';
import type { FilterRegistry } from '../rules/registry';
import { didYouMean, quote } from '../support/words';
import { constantAnswer } from './constant-answer';
import { placeOf, type Place } from './places';
import type { Project } from './project';
import type { Staleness } from './usage-findings';

const MOST_SUGGESTIONS = 200;

export interface Finding extends Place {
  kind:
    | 'config'
    | 'unparsable'
    | 'undeclared'
    | 'unresolved'
    | 'unused'
    | 'overdue'
    | 'constant'
    | 'unstyled'
    | 'overridden'
    | Staleness['kind'];
  flag?: string;
  message: string;
  /** A note is something that could not be decided, and does not fail the check. */
  level: 'error' | 'note';
}

export interface Stored {
  /** Those with an override. */
  flags: ReadonlyMap<string, FlagDefinition>;
  staleness: ReadonlyMap<string, Staleness>;
  /** The names of kills whose flag is not in the config. */
  strayKills: readonly string[];
}

/** The flags that some rule, in any environment, asks for. */
export function prerequisitesIn(
  configs: readonly Definitions[],
  filters: FilterRegistry,
): Set<string> {
  const rules = configs.flatMap(({ flags, segments }) => [
    ...segments.values(),
    ...[...flags.values()].flatMap(({ rule, except }) => [rule, except]),
  ]);
  const targets = rules
    .flatMap((rule) => filters.flatten(rule))
    .map((rule) => filters.of(rule).refersTo?.(rule));
  return new Set(targets.flatMap((target) => (target?.kind === 'flag' ? target.name : [])));
}

export function findProblems(
  config: SourceFile,
  configs: readonly Config[],
  { flags: stored, staleness, strayKills }: Stored,
  { files: all, chosen, apps }: Project,
  filters: FilterRegistry,
): Finding[] {
  const { flags } = configs[0]!;
  const findings: Finding[] = [];
  const ours = all.filter(({ path }) => !apps.ownerOf(path)?.isSurelyOther);
  const files = ours.filter(({ path }) => chosen.has(path));
  const lists = itemListsIn(files);
  const uses = files.flatMap((file) =>
    file.uses.map((use) => ({
      ...use,
      file,
      doubtful:
        (!!use.doubt && !use.guessed) ||
        (use.kind === 'item' && !lists.has(use.list)) ||
        !!apps.ownerOf(file.path),
    })),
  );
  const namesOf = (test: (use: Use) => boolean): Set<string | undefined> =>
    new Set(uses.filter(test).map(({ name }) => name));
  const [added, onPage, used] = [
    namesOf(({ kind }) => kind === 'add'),
    namesOf(({ kind }) => kind === 'page'),
    namesOf(({ kind }) => kind !== 'mention' && kind !== 'text'),
  ];
  const showsClientFlags = files.some((file) => file.showsClientFlags);

  for (const file of files) {
    if (!file.failure) continue;
    findings.push({
      ...placeOf(file, file.failure.offset),
      kind: 'unparsable',
      level: 'error',
      message: `This file does not parse: ${file.failure.message}`,
    });
  }
  for (const { file, offset, name: flag, kind, doubtful, guessed } of uses) {
    const report = (
      found: Finding['kind'],
      message: string,
      level: Finding['level'] = 'error',
    ): unknown => findings.push({ ...placeOf(file, offset), kind: found, flag, level, message });
    if (flag === undefined) {
      report(
        'unresolved',
        "This flag's name can't be worked out without running the code.",
        'note',
      );
    } else if (!flags.has(flag) && !added.has(flag)) {
      const fix = findings.length < MOST_SUGGESTIONS ? didYouMean(flag, flags.keys()) : undefined;
      if (!doubtful)
        report(
          'undeclared',
          `${quote(flag)} is used but not declared. ${fix ?? 'Add it to the config.'}`,
          guessed ? 'note' : 'error',
        );
    } else if (
      kind === 'style' &&
      !onPage.has(flag) &&
      !onPage.has(undefined) &&
      !(showsClientFlags && configs.some((each) => each.flags.get(flag)?.client))
    ) {
      const fix = showsClientFlags
        ? 'Mark it "client: true".'
        : 'Mark it "client: true", and give <html> class="{{ featureClasses() }}".';
      report(
        'unstyled',
        `${quote(flag)} is styled, but its class is never put on the page. ${fix}`,
      );
    }
  }

  for (const flag of strayKills) {
    const fix = `If it was renamed, turn the new name off first. Then run "express-features reset ${flag}".`;
    const message = `The store has a kill of ${quote(flag)}, which names no flag. ${fix}`;
    findings.push({ ...placeOf(config, 0), kind: 'overridden', flag, level: 'error', message });
  }

  const isSure = !used.has(undefined) && !files.some((file) => file.failure);
  const needed = prerequisitesIn([...configs, { flags: stored, segments: new Map() }], filters);
  const { offsets } = describeConfig(config.text);
  for (const [flag, definition] of flags) {
    const report = (
      kind: Finding['kind'],
      message: string,
      level: Finding['level'] = 'error',
    ): unknown =>
      findings.push({
        ...placeOf(config, offsets.get(flag) ?? 0),
        kind,
        flag,
        level,
        message: `${quote(flag)} ${message}`,
      });
    const limit = stored.get(flag)?.limit;
    if (limit) report('overridden', `has an override that the config disagrees with. ${limit}`);
    const stale = staleness.get(flag);
    // A note, since the monitor can't see reads outside requests.
    if (stale) report(stale.kind, stale.message, 'note');
    if (!used.has(flag) && !needed.has(flag)) {
      const isNaming = ({ name, kind }: Use): boolean => name === flag && kind !== 'mention';
      const file = ours.find((each) => each.uses.some(isNaming));
      if (file) {
        const fix = chosen.has(file.path)
          ? 'If this is your own function for reading flags, name it as a wrapper.'
          : 'If this code is for this app, add its folder to the paths.';
        const message = `${quote(flag)} is named here, and read nowhere else. ${fix}`;
        findings.push({
          ...placeOf(file, file.uses.find(isNaming)!.offset),
          kind: 'unresolved',
          flag,
          level: 'note',
          message,
        });
      } else if (!isSure)
        report('unused', 'may be unused: some names could not be worked out.', 'note');
      else if (definition.client)
        report('unused', 'may be unused: only browser code could be reading it.', 'note');
      else report('unused', 'is declared but never used.');
    }
    if (isOverdue(definition)) report('overdue', `was due for removal on ${definition.expires}.`);
    const versions = [...configs.map((each) => each.flags.get(flag)), stored.get(flag)];
    const [answer, ...others] = versions.flatMap((each) =>
      each ? [constantAnswer(each, filters)] : [],
    );
    // With a date or `permanent`, someone has already said why it is still here.
    if (
      answer &&
      others.every((other) => other === answer) &&
      !definition.permanent &&
      !definition.expires &&
      !added.has(flag)
    ) {
      report(
        'constant',
        `is ${answer} for everyone, everywhere. Run "retire ${flag} --${answer}", or give it "expires" or "permanent".`,
      );
    }
  }
  return findings;
}
