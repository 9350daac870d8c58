import { configFile, readBytes } from '../config/load';
import { parseOverride } from '../config/override-text';
import { decode } from '../config/parse/decode';
import type { Change } from '../features/history/change';
import { isKill } from '../features/overrides/kills';
import { isFlagName } from '../rules/flag';
import { FilterRegistry } from '../rules/registry';
import { ConfigError } from '../support/errors';
import { asJson, type AddCommand, type Session } from './command';
import { describeChange } from './history';
import { withStoredFlags, type OpenOptions } from './open';
import { changeOptions, withWriteOptions, type WriteOptions } from './options';
import { FiltersError } from './own-filters';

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
    .action(async (name: string, text: string, options: WriteOptions) => {
      const purpose = isPlainKill(text) ? 'kill' : 'write';
      const set = (given: OpenOptions, output: Session): Promise<Change> =>
        withStoredFlags(purpose, given, output, (features) =>
          features.set(name, parseOverride(name, text, features.filters), changeOptions(options)),
        );
      const change = await set(options, session).catch((error: unknown) => {
        const isInConfig = error instanceof ConfigError || error instanceof FiltersError;
        if (purpose !== 'kill' || !isInConfig || !isNamedIn(options.config, name)) throw error;
        session.err(`The config has a mistake, which does not hold up a kill.\n${error.message}\n`);
        // This stand-in reads a variable, so the store does not record it as the file's rule.
        const config = { features: { [name]: { env: 'EXPRESS_FEATURES_UNKNOWN_RULE' } } };
        return set({ ...options, config, filters: undefined }, { ...session, err: () => {} });
      });
      session.out(options.json ? asJson(change) : describeChange(change));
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
