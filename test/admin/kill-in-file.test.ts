import { writeFileSync } from 'node:fs';
import { parse, stringify } from 'yaml';
import { advanceUntil } from '../support/clock';
import { tempFile } from '../support/flags';
import { describeOnServer } from '../support/stores';
import { hiddenFieldsOf, site } from './site';

const SPLIT = { filter: 'admin', variants: [{ name: 'red', weight: 1 }] };
const FEATURES = { x: SPLIT, child: { filter: 'feature', feature: 'x', variant: 'red' } };

describeOnServer('Redis', 'a kill that is refused because the store is down', (server) => {
  it.each([
    ['features', 'production', { features: FEATURES }],
    ['environments', 'staging', { features: FEATURES }],
    [
      'environments',
      'production',
      { features: FEATURES, environments: { production: { x: 'loggedin' } } },
    ],
  ])('shows lines for "%s" that beat the override in %s', async (section, environment, before) => {
    const config = tempFile(stringify(before));
    const own = await server.another();
    const { features, confirm, form } = await site({
      config,
      environment,
      store: own.store(),
    });
    await features.set('x', 'enabled');
    await own.kill();
    const save = async (fields) =>
      form('ed', '/features/x/save', hiddenFieldsOf(await confirm('ed', 'x', fields))).expect(503);
    expect((await save({ action: 'audience', users: 'ann' })).text).not.toContain('locked');

    const [, lines] = /<pre>([^<]*locked[^<]*)/.exec((await save({ action: 'off' })).text);
    expect(features.evaluate().has('x')).toBe(true);
    const pasted = { ...before[section], ...parse(lines)[section] };
    writeFileSync(config, stringify({ ...before, [section]: pasted }));
    await advanceUntil(() => expect(features.evaluate().has('x')).toBe(false));
  });
});
