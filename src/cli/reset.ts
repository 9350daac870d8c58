import type { Engine } from '../features/engine';
import { toChange } from '../features/history/change';
import { REASONS_TO_KEEP, resetsOfMatching } from '../features/overrides/matching-overrides';
import { storedOverrides, type StoredOverride } from '../features/overrides/matching-overrides';
import { asJson, asLine, type AddCommand, type Session } from './command';
import { describeChange } from './history';
import { withStoredFlags } from './open';
import { changeOptions, withWriteOptions, type WriteOptions } from './options';

export const addReset: AddCommand = (program, session) => {
  const command = withWriteOptions(program.command('reset'))
    .description("remove a flag's override, so that the config file decides again")
    .argument('[flag]')
    .option('--matching', 'remove every override that the config file now agrees with')
    .addHelpText('after', '\nRun --matching after the deploy, with the config file that is live.')
    .action(async (name: string | undefined, options: WriteOptions & { matching?: boolean }) => {
      if ((name === undefined) === !options.matching)
        command.error('error: name one flag to reset, or pass --matching, but not both.');
      if (name === undefined && options.revision !== undefined)
        command.error('error: --revision is for one flag, and --matching may reset several.');
      await withStoredFlags('write', options, session, async (engine) => {
        if (name === undefined) return resetMatching(engine, options, session);
        // It is run before a lock is lifted, and "locked" would read as "unlock it first".
        if (engine.flags.get(name)?.locked && (engine.lastChange(name)?.after ?? null) === null)
          return session.out(options.json ? asJson(null) : `${name} has no override to remove.\n`);
        const change = await engine.reset(name, changeOptions(options));
        session.out(options.json ? asJson(change) : describeChange(change));
      });
    });
};

async function resetMatching(
  engine: Engine,
  options: WriteOptions,
  session: Session,
): Promise<void> {
  const given = changeOptions(options);
  let overrides: StoredOverride[] = [];
  const written = await engine.changes.write(given, () =>
    resetsOfMatching(engine, given, (overrides = storedOverrides(engine))),
  );
  const changes = written.map(toChange);
  const none = 'No override matches the config file.\n';
  session.out(options.json ? asJson(changes) : changes.map(describeChange).join('') || none);
  for (const { change, match } of overrides) {
    if (match === 'matches') continue;
    const reason = match === 'differs' ? 'The file differs.' : REASONS_TO_KEEP[match];
    session[options.json ? 'err' : 'out'](asLine(`Kept ${change.name}. ${reason}`));
  }
}
