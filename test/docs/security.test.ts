import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createPreviewLink, previewRouter } from 'express-features';
import { adminRouter } from 'express-features/admin';
import request from 'supertest';
import { durationInWords } from '../../src/rules/time';
import { appWith, sendFlags } from '../support/apps';
import { ROOT, withFlags } from '../support/flags';

const page = readFileSync(join(ROOT, 'docs/security.md'), 'utf8');
const rows = page.split('\n## Cookies\n')[1].matchAll(/^\| `(\w+)` .*\| (.+?) +\|$/gm);
const lifetimes = Object.fromEntries([...rows].map(([, name, lifetime]) => [name, lifetime]));

describe('the table of cookies', () => {
  it('has each cookie that the source names, and no other', () => {
    const named = readdirSync(join(ROOT, 'src'), { recursive: true })
      .filter((name) => name.endsWith('.ts'))
      .flatMap(
        (name) => readFileSync(join(ROOT, 'src', name), 'utf8').match(/\bfeatures_[a-z]\w*/g) ?? [],
      );
    expect([...new Set(named)].sort()).toEqual([...Object.keys(lifetimes), 'features_test'].sort());
  });

  it('gives the lifetimes that browsers are sent outside a guarded rollout', async () => {
    const secret = 'a secret';
    const features = withFlags({ half: { filter: 'percentage', percentage: 50 }, look: 'opt-in' });
    const app = appWith(features, { secret })
      .use('/preview', previewRouter())
      .use('/admin', adminRouter(features, { authorize: () => 'editor' }))
      .get('/', sendFlags);
    const post = (path, fields = {}) => request(app).post(path).type('form').send(fields);
    const responses = [
      await request(app).get('/'),
      await post('/preview/look', { choice: 'on' }),
      await post(createPreviewLink(features, 'look', { secret, expiresIn: '1h' })),
      await post('/admin/toolbar/on'),
    ];
    const sent = responses
      .flatMap(({ headers }) => headers['set-cookie'])
      .map((cookie) => /^(\w+)=.*Max-Age=(\d+)/.exec(cookie))
      .map(([, name, age]) => [name, durationInWords(Number(age)).replace('365 days', '1 year')]);
    expect(new Map(sent).size).toBe(responses.length);
    expect(lifetimes).toMatchObject(Object.fromEntries(sent));
  });
});
