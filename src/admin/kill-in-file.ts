// The way to turn a flag off when the store can't take the change.
import { STYLE, styled } from '../config/print-yaml';
import type { RuleInput } from '../features/change';
import type { LiveFlags } from '../features/live-flags';
import { isTurnedOff } from '../rules/audiences';
import { definitionWith } from './describe/describe-override';
import type { Refusal } from './refusals';

/** The lines for the config file, if this is a kill that the store has refused. */
export function linesToKill(
  live: LiveFlags,
  { name, after }: { name: string; after: RuleInput | null },
  refusal: Refusal | undefined,
): string | undefined {
  const inFile = live.overrides.file.flags.get(name);
  if (refusal?.status !== 503 || !inFile) return undefined;
  if (!isTurnedOff(definitionWith(live, name, after))) return undefined;
  // The lock beats an override. The variants stay, since the file won't load if a rule needs one.
  const flags = { [name]: { filter: 'disabled', locked: true, variants: inFile.variants } };
  const lines =
    inFile.source === 'environment'
      ? { environments: { [live.environment]: flags } }
      : { features: flags };
  return styled(lines, Infinity).toString(STYLE);
}
