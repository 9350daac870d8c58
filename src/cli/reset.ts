import type { Command } from 'commander';
import { toChange } from '../features/history/change';
import type { Engine } from '../features/engine';
import { REASONS_TO_KEEP, resetsOfMatching } from '../features/overrides/matching-overrides';
import { storedOverrides, type StoredOverride } from '../features/overrides/matching-overrides';
import { asJson, printable, type AddCommand, type Session } from './command';
import { changeOptions, describeChange, printChange, usingStore } from './store-options';
import { withWriteOptions, type WriteOptions } from './store-options';

type ResetOptions = WriteOptions & { matching?: boolean };

const ADVICE = `
Run --matching after the deploy, with the config file that is live.`;

export const addReset: AddCommand = (program, session) => {
  withWriteOptions(program.command('reset'))
    .description("remove a flag's override, so that the config file decides again")
    .argument('[flag]')
    .option('--matching', 'remove every override that the config file now agrees with')
    .addHelpText('after', ADVICE)
    .action(async (name: string | undefined, _options, command: Command) => {
      const options = command.optsWithGlobals<ResetOptions>();
      if ((name === undefined) === !options.matching)
        command.error('error: name one flag to reset, or pass --matching, but not both.');
      if (name === undefined && options.revision !== undefined)
        command.error('error: --revision is for one flag, and --matching may reset several.');
      const reset = (engine: Engine): Promise<void> =>
        name === undefined
          ? resetMatching(engine, options, session)
          : resetOne(engine, name, options, session);
      await usingStore(options, session, reset, { isWrite: true });
    });
};

async function resetOne(
  engine: Engine,
  name: string,
  options: ResetOptions,
  session: Session,
): Promise<void> {
  // It is run before a lock is lifted, and "locked" would read as "unlock it first".
  if (engine.flags.get(name)?.locked && (engine.lastChange(name)?.after ?? null) === null)
    return session.out(options.json ? asJson(null) : `${name} has no override to remove.\n`);
  printChange(await engine.reset(name, changeOptions(options)), options, session);
}

async function resetMatching(
  engine: Engine,
  options: ResetOptions,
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
  for (const { change, standing } of overrides) {
    if (standing === 'matches') continue;
    const reason = standing === 'differs' ? 'The file differs.' : REASONS_TO_KEEP[standing];
    session[options.json ? 'err' : 'out'](`Kept ${printable(change.name)}. ${reason}\n`);
  }
}
