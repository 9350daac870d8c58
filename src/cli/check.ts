import { ConfigError, type ConfigProblem } from '../support/errors';
import { findProblems, type Finding } from './checking/findings';
import { readStore } from './checking/stored';
import { asJson, EXIT, hintAtOwnFilters, type AddCommand, type Session } from './command';
import { withStoreOptions, type Options } from './options';
import { formatPlace } from './places';
import { readConfigSource, readProject } from './project';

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
    .action(async (paths: string[], options: Options) => {
      const findings = await check(paths, options, session).catch((error: unknown) => {
        if (!(error instanceof ConfigError)) throw error;
        return error.problems.map((each) => asFinding(each, 'error', options.config));
      });
      const errors = findings.filter(({ level }) => level === 'error').length;
      if (errors > 0) session.exitCode = EXIT.findings;
      if (options.json) return session.out(asJson({ findings }));

      for (const { level, kind, message, ...place } of findings)
        session.out(`${formatPlace(place)}  ${level === 'note' ? level : kind}  ${message}\n`);
      hintAtOwnFilters(findings.map(({ message }) => message).join(), session);
      session.out(`${errors || 'No'} ${errors === 1 ? 'problem' : 'problems'} found.\n`);
    });
};

function asFinding(problem: ConfigProblem, level: Finding['level'], config: string): Finding {
  const { file = config, line = 1, column = 1, message } = problem;
  return { file, line, column, kind: 'config', level, message };
}

async function check(paths: string[], options: Options, session: Session): Promise<Finding[]> {
  const config = await readConfigSource(options);
  const stored = await readStore(options, session);
  const { flags, warnings, mistakes } = config.configs[0]!;
  const find = (reach: 'paths' | 'everywhere'): Finding[] =>
    findProblems(
      config,
      stored,
      readProject(reach, paths, config.path, [...flags.values()], session),
    );
  // Only a claim that nothing uses or sends a flag needs a look beyond the paths.
  const found = find('paths');
  const inCode = found.some(({ kind }) => kind === 'unused' || kind === 'unsent')
    ? find('everywhere')
    : found;
  const inConfig = warnings.map((each) =>
    asFinding(each, mistakes.includes(each) ? 'error' : 'note', options.config),
  );
  return [...inConfig, ...inCode];
}
