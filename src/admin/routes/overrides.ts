// Bringing the config file back in line with the store.
import { variablesOf } from '../../config/read/variables';
import type { Engine } from '../../features/engine';
import type { ChangeEntry } from '../../features/history/change';
import { activeRollout } from '../../features/history/rollout-entry';
import { REASONS_TO_KEEP, resetsOfMatching } from '../../features/overrides/matching-overrides';
import { storedOverrides } from '../../features/overrides/matching-overrides';
import { joinWords } from '../../support/words';
import { describeChange } from '../describe/describe-change';
import { without } from '../describe/differences';
import type { Sides } from '../describe/warnings';
import { entryForFile, printEntries } from '../editing/file-lines';
import { newProposals } from '../editing/proposals';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';

export function showOverrides(request: AdminRequest): void {
  const { engine } = request;
  const overrides = storedOverrides(engine);
  const changesThat = (wanted: 'matches' | 'differs'): ChangeEntry[] =>
    overrides.filter(({ match }) => match === wanted).map(({ change }) => change);
  const differing = changesThat('differs').map((change) => {
    const entry = entryForFile(engine, change, request.hidesVariables);
    const inFile = engine.flagInFile(change.name)!;
    const overridden = engine.flagWith(change.name, change.after)!;
    const description = describeChange(inFile, overridden, request.wording, Date.now());
    const warnings = warningsFor(engine, [inFile, overridden], !!entry);
    return { change, entry, description: { ...description, warnings } };
  });
  const entries = differing.flatMap(({ entry }) => entry ?? []);
  request.render('overrides', {
    title: 'Overrides',
    isEmpty: overrides.length === 0 && engine.status().source !== 'none',
    differing,
    yaml: printEntries(engine, entries),
    hasSharedEntries: entries.some(({ isShared }) => isShared),
    matching: changesThat('matches'),
    kept: overrides.flatMap(({ change, match }) =>
      match === 'matches' || match === 'differs'
        ? []
        : { change, reason: REASONS_TO_KEEP[match], hasPage: match !== 'gone' },
    ),
  });
}

/** What someone should know before pasting this flag's entry. */
function warningsFor(engine: Engine, [inFile, overridden]: Sides, hasEntry: boolean): string[] {
  if (!hasEntry) return ['Its entry for this environment reads a variable. Edit it by hand.'];
  const { name } = inFile;
  const variables = without(variablesOf(inFile), variablesOf(overridden));
  return [
    variables.length > 0 &&
      `The file reads ${joinWords(variables, 'and')} from the environment, and the new entry does not.`,
    !!engine.flags.get(name)!.limit &&
      'The file has changed since this override was made. The new entry undoes that.',
    !!activeRollout(engine, name) &&
      'Its guarded rollout has not ended, so this entry will soon be out of date.',
  ].filter((warning) => warning !== false);
}

export async function resetMatching(request: AdminRequest): Promise<void> {
  const { engine, author, role, fields } = request;
  checkKeys(request, ['comment'], 'any');
  const options = { author, comment: fields.comment };
  let count = 0;
  await request.write(options, () => {
    const resets = resetsOfMatching(engine, options);
    count = resets.length;
    if (role === 'editor') return resets;
    return newProposals(engine, resets).map((proposal) => ({ ...proposal, whileMatching: true }));
  });
  if (count === 0) return request.redirect('/overrides?done=unmatched');
  request.redirect(role === 'editor' ? '/overrides?done=reset' : '/reviews?done=proposed');
}
