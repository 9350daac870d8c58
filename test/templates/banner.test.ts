import { previewRouter } from 'express-features';
import request from 'supertest';
import { addViews, appWith } from '../support/apps';
import { withFlags } from '../support/flags';

function site(rule, template = '{{ previewBanner() }}', options = {}) {
  const features = withFlags({ look: { title: 'New <i>look</i>', ...rule } });
  const app = appWith(features).use('/preview', previewRouter());
  const env = addViews(
    app.all('/shop', (_req, res) => res.render('page.njk')),
    features,
    { 'page.njk': template },
    options,
  );
  return Object.assign(request.agent(app), { features, env });
}

const buttons = ({ text }) => [...text.matchAll(/<button.*?>(.*?)</g)].map(([, label]) => label);

async function buttonsAfter(agent, choice) {
  await agent.post('/preview/look').type('form').send({ choice });
  return buttons(await agent.get('/shop'));
}

describe('previewBanner', () => {
  it('invites, offers the way back, and can be dismissed', async () => {
    const agent = site({ filter: 'opt-in' });
    expect(buttons(await agent.get('/shop'))).toEqual(['Try it now', 'Not now']);
    expect(await buttonsAfter(agent, 'on')).toEqual(['Switch back']);
    expect(await buttonsAfter(agent, 'dismiss')).toEqual(['Switch back']);
    expect(await buttonsAfter(agent, 'off')).toEqual(['Try it now', 'Not now']);
    expect(await buttonsAfter(agent, 'dismiss')).toEqual([]);
    expect(await buttonsAfter(agent, 'default')).toEqual(['Try it now', 'Not now']);
  });

  it('offers the way back from an opt-out flag, and can be hidden', async () => {
    const agent = site({ filter: 'opt-out' });
    expect(buttons(await agent.get('/shop'))).toEqual(['Switch back', 'Hide']);
    expect(await buttonsAfter(agent, 'dismiss')).toEqual([]);
  });

  it('makes the page private even when this visitor gets no banner', async () => {
    const { text, headers } = await site({
      filter: 'opt-in',
      except: { filter: 'not', of: 'admin' },
    }).get('/shop');
    expect([text, headers['cache-control']]).toEqual(['', 'private']);
  });

  it('leaves the page cacheable when no flag can be previewed', async () => {
    const { text, headers } = await site({ filter: 'admin' }).get('/shop');
    expect([text, headers['cache-control']]).toEqual(['', undefined]);
  });

  it('keeps the title and the URL as text, even with autoescape off', async () => {
    const { text } = await site({ filter: 'opt-in' }, undefined, { autoescape: false }).get(
      "/shop?a=1&b=%22'",
    );
    expect(text).toContain('New &lt;i&gt;look&lt;/i&gt;');
    expect(text).toContain('name="returnTo" value="/shop?a=1&amp;b=%22');
    expect(text).not.toContain('<i>');
  });

  it.each([
    "previewBanner({ path: '/try/', csrfToken: 'abc' })",
    "previewBanner(path='/try', csrfToken='abc')",
  ])('takes a path and a token as %s', async (call) => {
    const { text } = await site({ filter: 'opt-in' }, `{{ ${call} }}`).get('/shop');
    expect(text).toContain('action="/try/look"');
    expect(text).toContain('name="_csrf" value="abc"');
  });

  it('emits no evaluation, and is empty outside a request', async () => {
    const agent = site({ filter: 'opt-in' });
    const evaluated = jest.fn();
    agent.features.on('evaluation', evaluated);
    expect(buttons(await agent.get('/shop'))).toHaveLength(2);
    expect(evaluated).not.toHaveBeenCalled();
    expect(agent.env.render('page.njk')).toBe('');
  });
});
