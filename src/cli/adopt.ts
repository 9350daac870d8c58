import { ownerDraft } from '../stores/sync/owner';
import { quote } from '../support/words';
import { asJson, asLine, type AddCommand } from './command';
import { checkIsOpened, openFeatures, withStoreAlone } from './open';
import { changeOptions, withStoreOptions, type Options } from './options';

const HELP = `
Run it for a store that had changes before it had an owner, and after a copy or a rename.`;

export const addAdopt: AddCommand = (program, session) => {
  withStoreOptions(program.command('adopt'))
    .description('say which environment a store belongs to')
    .requiredOption('--env <name>', 'the environment, as the app names it')
    .addHelpText('after', HELP)
    .action(async (options: Options) => {
      // This refuses a name that the config does not list, which would cut the app off.
      const { environment } = await openFeatures(options, session);
      const earlier = await withStoreAlone(options, session, async ({ store, changes }) => {
        checkIsOpened(store!);
        const [{ owner }, { author }] = [store!, changeOptions(options)];
        await changes.write({ author }, () => [ownerDraft(environment, author)]);
        return owner;
      });
      if (options.json) return session.out(asJson({ environment, earlier: earlier ?? null }));
      const was = earlier === undefined ? 'had no owner' : `belonged to ${quote(earlier)}`;
      session.out(asLine(`The store ${was}. It now belongs to ${quote(environment)}.`));
    });
};
