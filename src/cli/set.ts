import type { Command } from 'commander';
import { configFile, readBytes } from '../config/load';
import { parseOverride } from '../config/override-text';
import { decode } from '../config/parse/decode';
import type { Change } from '../features/history/change';
import type { Engine } from '../features/engine';
import { isKill } from '../features/overrides/kills';
import { isFlagName } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { ConfigError } from '../support/errors';
import type { AddCommand, Session } from './command';
import type { OpenOptions } from './open';
import { FiltersError } from './own-filters';
import { changeOptions, printChange, usingStore, withWriteOptions } from './store-options';
import type { WriteOptions } from './store-options';

const EXAMPLES = `
Examples:
  express-features set lists disabled --store data/features.json --comment "Slow queries"
  express-features set search '{ filter: percentage, percentage: 25 }' --store "$REDIS_URL"`;

export const addSet: AddCommand = (program, session) => {
  withWriteOptions(program.command('set'))
    .description("override a flag's rule, in every running process")
    .argument('<flag>')
    .argument('<rule>', "a filter's name, or a rule in YAML or JSON")
    .addHelpText('after', EXAMPLES)
    .action(async (name: string, text: string, _options, command: Command) => {
      const options = command.optsWithGlobals<WriteOptions>();
      const kind = { isWrite: true, isKill: isPlainKill(text) };
      const set = (features: Engine): Promise<Change> =>
        features.set(name, parseOverride(name, text, features.filters), changeOptions(options));
      const setWith = (given: Partial<OpenOptions>, output: Session): Promise<Change> =>
        usingStore({ ...options, ...given }, output, set, kind);
      const change = await setWith({}, session).catch((error: unknown) => {
        const isConfigs = error instanceof ConfigError || error instanceof FiltersError;
        if (!kind.isKill || !isConfigs || !isNamedIn(options.config, name)) throw error;
        session.err(`The config has a mistake, which does not hold up a kill.\n${error.message}\n`);
        // A rule that reads a variable is not written down as the file's.
        const config = { features: { [name]: { env: 'EXPRESS_FEATURES_UNKNOWN_RULE' } } };
        return setWith({ config, filters: undefined }, { ...session, err: () => {} });
      });
      printChange(change, options, session);
    });
};

function isPlainKill(text: string): boolean {
  const filters = new FilterRegistry();
  try {
    return isKill(parseOverride('', text, filters), filters);
  } catch {
    // The mistake is reported when the rule is read with the app's filters.
    return false;
  }
}

/** Whether a config that can't be loaded has a key of this name, so that a typo is still refused. */
function isNamedIn(config: string, name: string): boolean {
  if (!isFlagName(name)) return false;
  const { text } = decode(readBytes(configFile(config)), config);
  const key = new RegExp(`(^|[\\s{,])["']?${name.replaceAll('.', '\\.')}["']?\\s*:`);
  return key.test(text);
}
