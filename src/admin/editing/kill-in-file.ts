// The way to turn a flag off when the store can't take the change.
import { STYLE, styled } from '../../config/print-yaml';
import type { RuleInput } from '../../features/history/change';
import type { Engine } from '../../features/engine';
import { isTurnedOff } from '../../rules/audiences';
import { flagUnder } from '../../features/overrides/flag-under';
import { goesUnderEnvironment } from './file-lines';
import type { Refusal } from '../request/refusals';

/** The lines for the config file, if this is a kill that the store has refused. */
export function linesToKill(
  engine: Engine,
  { name, after }: { name: string; after: RuleInput | null },
  refusal: Refusal | undefined,
): string | undefined {
  const inFile = engine.flagInFile(name);
  if (refusal?.status !== 503 || !inFile) return undefined;
  if (!isTurnedOff(flagUnder(engine, name, after))) return undefined;
  // The lock beats an override. The variants stay, since the file won't load if a rule needs one.
  const flags = { [name]: { filter: 'disabled', locked: true, variants: inFile.variants } };
  const lines = goesUnderEnvironment(engine, name)
    ? { environments: { [engine.environment]: flags } }
    : { features: flags };
  return styled(lines, Infinity).toString(STYLE);
}
