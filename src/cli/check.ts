import type { Command } from 'commander';
import { decode } from '../config/parse/decode';
import { configFile, readBytes } from '../config/load';
import { DEFINE_THE_FILTER } from '../config/read/rule-reader';
import { FilterRegistry } from '../rules/registry';
import { ConfigError, type ConfigProblem } from '../support/errors';
import {
  asJson,
  EXIT,
  OWN_FILTERS_HINT,
  type AddCommand,
  type CommonOptions,
  type Session,
} from './command';
import { findProblems, type Finding } from './findings';
import { ownFilters } from './own-filters';
import { formatPlace } from './places';
import { inEveryEnvironment, readProject } from './project';
import { withStoreOptions, type ReadOptions } from './store-options';
import { readStore } from './read-store';

const HELP = `
Finds mistakes in the config, and flags that are used but not declared, declared but unused, overdue,
the same for everyone everywhere, or styled in Sass but never put on the page.
With a store, it finds edits to the config that an override hides.
With a store and 30 days of the monitor's counts, it also notes flags that traffic does not use.
A comment with express-features-ignore hides the uses on its own line and the next.`;

export const addCheck: AddCommand = (program, session) => {
  withStoreOptions(program.command('check'), { isOptional: true })
    .description('find stale flags and mistakes, for CI')
    .argument('[paths...]', 'files and folders to read (default: this folder)')
    .addHelpText('after', HELP)
    .action(async (paths: string[], _options, command: Command) => {
      const options = command.optsWithGlobals<CommonOptions & ReadOptions>();
      const findings = await check(paths, options, session);
      const errors = findings.filter(({ level }) => level === 'error').length;
      if (errors > 0) session.exitCode = EXIT.findings;
      if (options.json) return session.out(asJson({ findings }));

      for (const finding of findings) {
        session.out(
          `${formatPlace(finding)}  ${finding.level === 'note' ? 'note' : finding.kind}  ${finding.message}\n`,
        );
      }
      if (findings.some(({ message }) => message.includes(DEFINE_THE_FILTER)))
        session.err(OWN_FILTERS_HINT);
      session.out(
        `${errors === 0 ? 'No' : errors} ${errors === 1 ? 'problem' : 'problems'} found.\n`,
      );
    });
};

async function check(
  paths: string[],
  options: CommonOptions & ReadOptions,
  session: Session,
): Promise<Finding[]> {
  const label = options.config;
  const filters = new FilterRegistry(await ownFilters(options.filters));
  const fromConfig =
    (level: Finding['level']) =>
    ({ file = label, line = 1, column = 1, message }: ConfigProblem): Finding => {
      return { file, line, column, kind: 'config', level, message };
    };
  try {
    const file = configFile(label);
    const bytes = readBytes(file);
    const configs = inEveryEnvironment(bytes, label, filters);
    const source = { path: file.path, text: decode(bytes, label).text };
    const stored = await readStore(options, session);
    const find = (isWhole: boolean): Finding[] => {
      const flags = [...configs[0]!.flags.values()];
      const project = readProject(paths, { path: file.path, flags }, session, isWhole);
      return findProblems(source, configs, stored, project, filters);
    };
    // Only a claim that a flag is unused needs a look beyond the paths.
    const found = find(false);
    const findings = found.some(({ kind }) => kind === 'unused') ? find(true) : found;
    const { warnings, mistakes } = configs[0]!;
    const inConfig = warnings.map((each) =>
      fromConfig(mistakes.includes(each) ? 'error' : 'note')(each),
    );
    return [...inConfig, ...findings];
  } catch (error) {
    if (error instanceof ConfigError) return error.problems.map(fromConfig('error'));
    throw error;
  }
}
