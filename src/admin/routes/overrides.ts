// Bringing the config file back in line with the store.
import type { ChangeEntry } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import {
  patchOf,
  REASONS_TO_KEEP,
  resetsOfMatching,
} from '../../features/overrides/matching-overrides';
import { storedOverrides, type Standing } from '../../features/overrides/matching-overrides';
import { activeRollout } from '../../features/history/rollout-entry';
import type { Draft } from '../../stores/store';
import { joinWords } from '../../support/words';
import { goesUnderEnvironment, linesForFile, variablesIn } from '../editing/file-lines';
import { newProposals } from '../editing/proposals';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';

export function showOverrides(request: AdminRequest): void {
  const { engine } = request;
  const overrides = storedOverrides(engine);
  const changesThat = (wanted: Standing): ChangeEntry[] =>
    overrides.filter(({ standing }) => standing === wanted).map(({ change }) => change);
  const differing = changesThat('differs');
  request.render('overrides', {
    title: 'Overrides',
    isEmpty: overrides.length === 0 && engine.status().source !== 'none',
    differing: differing.map((change) => ({ change, warnings: warningsFor(engine, change) })),
    yaml: differing.length > 0 && linesForFile(engine, differing, request.hidesVariables),
    hasSharedEntries: differing.some(({ name }) => !goesUnderEnvironment(engine, name)),
    matching: changesThat('matches'),
    kept: overrides.flatMap(({ change, standing }) =>
      standing === 'matches' || standing === 'differs'
        ? []
        : { change, reason: REASONS_TO_KEEP[standing], hasPage: standing !== 'gone' },
    ),
  });
}

/** What someone should know before pasting this flag's entry. */
function warningsFor(engine: Engine, change: ChangeEntry): string[] {
  const inFile = engine.flagInFile(change.name)!;
  const variables = (['rule', 'except'] as const).flatMap((field) => {
    const names = variablesIn(inFile, field);
    return names.length > 0 && field in patchOf(engine, change)! ? names : [];
  });
  return [
    variables.length > 0 &&
      `The file reads ${joinWords(variables, 'and')} from the environment, and the new entry does not.`,
    !!engine.flags.get(change.name)!.limit &&
      'The file has changed since this override was made. The new entry undoes that.',
    !!activeRollout(engine, change.name) &&
      'Its guarded rollout has not ended, so this entry will soon be out of date.',
  ].filter((warning) => warning !== false);
}

export async function resetMatching(request: AdminRequest): Promise<void> {
  const { engine, author, role, fields } = request;
  checkKeys(request, ['comment'], 'any');
  const options = { author, comment: fields.comment };
  let count = 0;
  const written = await engine.changes.write<Draft>(options, () => {
    const resets = resetsOfMatching(engine, options);
    count = resets.length;
    if (role === 'editor') return resets;
    return newProposals(engine, resets).map((proposal) => ({ ...proposal, whileMatching: true }));
  });
  request.announce(written);
  if (count === 0) return request.redirect('/overrides?done=unmatched');
  request.redirect(role === 'editor' ? '/overrides?done=reset' : '/reviews?done=proposed');
}
