import { join } from 'node:path';
import request from 'supertest';
import { createDemo } from '../../src/demo/app';
import { cookiesOf } from '../support/apps';
import { open, ROOT, tempFolder } from '../support/flags';
import { startServer } from '../support/programs';

describe('the demo', () => {
  it.each([
    ['anonymous', []],
    ['reader', ['new home']],
    ['beta', ['new home', 'lending']],
    ['premium', ['new home', 'premium column']],
    ['admin', ['new home', 'lists']],
  ])('shows %s %j', async (account, expected) => {
    const features = open({ config: join(ROOT, 'config/features.yml') });
    const agent = request.agent(createDemo(features));
    await agent.post('/account').type('form').send({ account }).expect(303);
    const home = (await agent.get('/').expect(200)).text;
    const seen = {
      'new home': home.includes('Picked for you'),
      lists: home.includes('>Lists<'),
      lending: (await agent.get('/lending')).status !== 404,
      'premium column': (await agent.get('/catalogue')).text.includes('>Premium</th>'),
      debug: home.includes('Flags that are on'),
    };
    expect(Object.keys(seen).filter((name) => seen[name])).toEqual(expected);
    expect(home.includes('href="/lending"')).toBe(seen.lending);
    expect((await agent.get('/?debug=true')).text).toContain('Flags that are on');
    expect(features.problems).toEqual([]);
  });

  it('rolls a suggestion out to some accounts, in two variants', async () => {
    const app = createDemo(open({ config: join(ROOT, 'config/features.yml') }));
    const headings = [];
    for (const account of ['reader', 'premium', 'admin']) {
      const agent = request.agent(app);
      await agent.post('/account').type('form').send({ account });
      headings.push(/suggestion">\s*<strong>(.*?)</.exec((await agent.get('/')).text)?.[1]);
    }
    expect(headings).toEqual(['Most borrowed this week', undefined, 'The librarian recommends']);
  });

  it('shows the covers that its preview promises', async () => {
    const agent = request.agent(createDemo(open({ config: join(ROOT, 'config/features.yml') })));
    const covers = async () => (await agent.get('/catalogue')).text.match(/class="cover /g)?.length;
    expect(await covers()).toBeUndefined();
    await agent.post('/preview/design_refresh').send({ choice: 'on' });
    expect(await covers()).toBe(8);
  });

  it("closes cleanly on Ctrl-C, and keeps a member's choices and the counts", async () => {
    const env = { FEATURES_STORE: join(tempFolder(), 'data/store.json') };
    const start = () => startServer(['--import', 'tsx', 'src/demo/server.ts'], { cwd: ROOT, env });
    const first = await start();
    const signIn = (account) => request(first.url).post('/account').type('form').send({ account });
    const Cookie = cookiesOf(await signIn('admin'));
    const choose = request(first.url).post('/preview/design_refresh').set({ Cookie });
    await choose.send({ choice: 'on' }).expect(303);
    await request(first.url).get('/').set({ Cookie });
    expect(await first.stop('SIGINT')).toEqual([0, null]);

    const { url } = await start();
    const usage = await request(url).get('/admin/features/lists/usage.json').set({ Cookie });
    expect(usage.body.hours).toMatchObject([{ on: 1, off: 0 }]);
    await request(url)
      .get('/')
      .set({ Cookie })
      .expect(/You are previewing/);
  });

  it('starts on PORT, and prints its URL and what to try', async () => {
    const FEATURES_STORE = join(tempFolder(), 'store.json');
    const start = (env) =>
      startServer(['--import', 'tsx', 'src/demo/server.ts'], {
        cwd: ROOT,
        env: { FEATURES_STORE, ...env },
      });
    const { url, output } = await start();
    await request(url).get('/').expect(200);
    expect(output()).toContain('Things to try');
    await expect(start({ PORT: new URL(url).port })).rejects.toThrow('Choose another port');
  });
});
