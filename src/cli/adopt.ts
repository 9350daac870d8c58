import type { Command } from 'commander';
import { ownerDraft } from '../stores/sync/owner';
import { quote } from '../support/words';
import { asJson, printable, type AddCommand } from './command';
import { openFeatures } from './open';
import { changeOptions, checkIsOpened, onStore, withStoreOptions } from './store-options';
import type { WriteOptions } from './store-options';

const HELP = `
Run it for a store that had changes before it had an owner, and after a copy or a rename.`;

export const addAdopt: AddCommand = (program, session) => {
  withStoreOptions(program.command('adopt'))
    .description('say which environment a store belongs to')
    .requiredOption('--env <name>', 'the environment, as the app names it')
    .addHelpText('after', HELP)
    .action(async (_options, command: Command) => {
      const options = command.optsWithGlobals<WriteOptions>();
      // This refuses a name that the config does not list, which would cut the app off.
      const { environment } = await openFeatures(options, session);
      const earlier = await onStore(options, session, async ({ store, changes }) => {
        checkIsOpened(store!);
        const [{ owner }, { author }] = [store!, changeOptions(options)];
        await changes.write({ author }, () => [ownerDraft(environment, author)]);
        return owner;
      });
      if (options.json) return session.out(asJson({ environment, earlier: earlier ?? null }));
      const was = earlier === undefined ? 'had no owner' : `belonged to ${quote(earlier)}`;
      session.out(`${printable(`The store ${was}. It now belongs to ${quote(environment)}.`)}\n`);
    });
};
