import { applyPatch } from '../../config/read/read-flag';
import { readOverrideData } from '../../config/read/read-override';
import type { FlagDefinition } from '../../rules/flag';
import { ConfigError } from '../../support/errors';
import type { Engine } from '../engine';
import type { RuleInput } from '../history/change';

/** The flag under an override, which may be old enough not to fit the file any more. */
export function flagUnder(
  engine: Engine,
  name: string,
  override: RuleInput | null,
  inFile = engine.flagInFile(name) ?? turnedOff(name),
): FlagDefinition {
  try {
    if (override === null) return inFile;
    return applyPatch(inFile, readOverrideData(name, override, engine.filters), 'override');
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    return { ...inFile, rule: turnedOff(name).rule, broken: error.problems[0]!.message };
  }
}

export const turnedOff = (name: string): FlagDefinition => ({
  name,
  rule: { filter: 'disabled' },
  source: 'file',
});
