// Compares the flags that are declared with those that are used.
import { flagOffsetsIn } from '../../codemod/config';
import { isParsed, itemListsIn, type Scanned } from '../../codemod/scan';
import type { SourceFile, Use } from '../../codemod/types';
import { isOverdue } from '../../rules/flag';
import { didYouMean, quote } from '../../support/words';
import { constantAnswer } from '../constant-answer';
import { placeOf, type Place } from '../places';
import { prerequisitesIn, type ConfigSource, type Project } from '../project';
import { sentIn } from './sent-flags';
import type { Stored } from './stored';

/** Each suggestion compares a name with every flag, so they stop after this many findings. */
const MOST_SUGGESTIONS = 200;
const UNKNOWN_NAME = "This flag's name can't be worked out without running the code.";
const READ_ONCE =
  'is read from a set that is made as its module loads, so no change or kill will reach it. Read it in each request, or in a script await features.ready() first.';

type Kind =
  | 'config'
  | 'unparsable'
  | 'undeclared'
  | 'unresolved'
  | 'unused'
  | 'overdue'
  | 'constant'
  | 'unstyled'
  | 'unsent'
  | 'read-once'
  | 'overridden'
  | 'unread'
  | 'one-answer';

export interface Finding extends Place {
  kind: Kind;
  flag?: string;
  message: string;
  /** A note is something that could not be decided, and does not fail the check. */
  level: 'error' | 'note';
}

type Report = (kind: Kind, message: string, level?: Finding['level']) => void;

export function findProblems(config: ConfigSource, stored: Stored, project: Project): Finding[] {
  const { configs, filters } = config;
  const { flags } = configs[0]!;
  const findings: Finding[] = [];
  const reporterAt =
    (file: SourceFile, offset: number, flag?: string): Report =>
    (kind, message, level = 'error') =>
      void findings.push({ ...placeOf(file, offset), kind, flag, level, message });

  const ours = project.files.filter(({ path }) => !project.apps.ownerOf(path)?.isSurelyOther);
  const files = ours.filter(({ path }) => project.chosen.has(path));
  const namesOf = (...kinds: Use['kind'][]): Set<string | undefined> =>
    new Set(
      files.flatMap(({ uses }) => uses.flatMap((it) => (kinds.includes(it.kind) ? [it.name] : []))),
    );
  const [added, onPage] = [namesOf('add'), namesOf('page')];
  const used = namesOf('read', 'add', 'item', 'style', 'page');
  const lists = itemListsIn(files);
  const showsClientFlags = files.some((file) => file.showsClientFlags);
  const isSent = sentIn(ours.filter(({ path }) => isParsed(path)));
  // Code that we can't read could be using any flag.
  const isSure = !used.has(undefined) && !files.some((file) => file.failure);

  function checkUse(file: Scanned, use: Use): void {
    const { offset, name, kind, doubt, isLikely, list } = use;
    const report = reporterAt(file, offset, name);
    if (name === undefined) return report('unresolved', UNKNOWN_NAME, 'note');
    if (!flags.has(name) && !added.has(name)) {
      const mayBeOther = (doubt && !isLikely) || (kind === 'item' && !lists.has(list));
      if (mayBeOther || project.apps.ownerOf(file.path)) return;
      const fix = findings.length < MOST_SUGGESTIONS ? didYouMean(name, flags.keys()) : undefined;
      const message = `${quote(name)} is used but not declared. ${fix ?? 'Add it to the config.'}`;
      return report('undeclared', message, isLikely ? 'note' : 'error');
    }
    const isClient = configs.some((each) => each.flags.get(name)?.client);
    if (use.isInBrowser && !isSent(name, isClient)) {
      const fix = isClient ? 'Print featuresScript(), or call load().' : 'Mark it "client: true".';
      report('unsent', `${quote(name)} is read in the browser, and nothing sends it there. ${fix}`);
    }
    if (use.isReadAtLoad) report('read-once', `${quote(name)} ${READ_ONCE}`);
    if (kind !== 'style' || onPage.has(name) || onPage.has(undefined)) return;
    if (showsClientFlags && isClient) return;
    const html = showsClientFlags ? '' : ', and give <html> class="{{ featureClasses() }}"';
    const fix = `Mark it "client: true"${html}.`;
    report('unstyled', `${quote(name)} is styled, but its class is never put on the page. ${fix}`);
  }

  function reportUnused(flag: string, report: Report): void {
    const isNaming = ({ name, kind }: Use): boolean => name === flag && kind !== 'mention';
    const file = ours.find((each) => each.uses.some(isNaming));
    if (file) {
      const fix = project.chosen.has(file.path)
        ? 'If this is your own function for reading flags, name it as a wrapper.'
        : 'If this code is for this app, add its folder to the paths.';
      const message = `${quote(flag)} is named here, and read nowhere else. ${fix}`;
      reporterAt(file, file.uses.find(isNaming)!.offset, flag)('unresolved', message, 'note');
    } else if (!isSure)
      report('unused', 'may be unused: some names could not be worked out.', 'note');
    else if (flags.get(flag)!.client)
      report('unused', 'may be unused: only browser code could be reading it.', 'note');
    else report('unused', 'is declared but never used.');
  }

  for (const file of files.filter(({ failure }) => failure)) {
    const { offset, message } = file.failure!;
    reporterAt(file, offset)('unparsable', `This file does not parse: ${message}`);
  }
  for (const file of files) for (const use of file.uses) checkUse(file, use);
  for (const name of stored.strayKills) {
    const fix = `If it was renamed, turn the new name off first. Then run "express-features reset ${name}".`;
    const message = `The store has a kill of ${quote(name)}, which names no flag. ${fix}`;
    reporterAt(config, 0, name)('overridden', message);
  }

  const needed = prerequisitesIn([...configs, { flags: stored.overridden }], filters);
  const offsets = flagOffsetsIn(config.text);
  for (const [name, flag] of flags) {
    const report: Report = (kind, message, level) =>
      reporterAt(config, offsets.get(name) ?? 0, name)(kind, `${quote(name)} ${message}`, level);
    reportStored(name, stored, report);
    if (!used.has(name) && !needed.has(name)) reportUnused(name, report);
    if (isOverdue(flag)) report('overdue', `was due for removal on ${flag.expires}.`);
    // With a date or `permanent`, someone has already said why it is still here.
    if (flag.permanent || flag.expires || added.has(name)) continue;
    const versions = [
      ...configs.map((it) => it.flags.get(name)!),
      stored.overridden.get(name) ?? flag,
    ];
    const [answer, ...others] = new Set(versions.map((each) => constantAnswer(each, filters)));
    const fix = `Run "retire ${name} --${answer}", or give it "expires" or "permanent".`;
    if (answer && others.length === 0)
      report('constant', `is ${answer} for everyone, everywhere. ${fix}`);
  }
  return findings;
}

function reportStored(name: string, { overridden, stale }: Stored, report: Report): void {
  const [limit, usage] = [overridden.get(name)?.limit, stale.get(name)];
  if (limit) report('overridden', `has an override that the config disagrees with. ${limit}`);
  // These are notes, since the monitor can't see reads outside requests.
  if (usage === 'unread') {
    const fix = 'Retire it, unless a job or another app reads it.';
    report('unread', `has been read by no request for 30 days. ${fix}`, 'note');
  } else if (usage) {
    const fix = `Run "retire ${name} --${usage}", or mark it "permanent".`;
    report('one-answer', `has been ${usage} for every request for 30 days. ${fix}`, 'note');
  }
}
