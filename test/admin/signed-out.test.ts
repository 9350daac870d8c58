import { BASE, site, textOf } from './site';

it('tells someone with no session to sign in again, on a page and in JSON', async () => {
  const { send, form, api } = await site();
  for (const page of [
    await send(undefined, 'get', '/features').expect(403),
    await form(undefined, '/features/lists/save', { action: 'off' }).expect(403),
  ])
    expect(textOf(page)).toMatch(/Sign in again Your session may have expired/);
  expect(await api(undefined, 'put', '/features/lists', { rule: 'off' })).toMatchObject({
    status: 403,
    body: { code: 'FORBIDDEN', message: expect.stringContaining('Sign in again') },
  });
});

it('tells someone who is signed in, and has no role, that they have no access', async () => {
  const { send, api } = await site();
  const message = 'You do not have access to this page.';
  expect((await api('bob', 'get', '/features')).body).toEqual({ code: 'FORBIDDEN', message });
  expect(textOf(await send('bob', 'get', '/features').expect(403))).not.toMatch(/sign in/i);
});

it("goes by the middleware's user callback, even if that throws without a session", async () => {
  const user = (req) => ({ id: req.get('X-Account').trim() });
  const { send } = await site({ middleware: { user } });
  const ask = () => send(undefined, 'get', '/features.json');
  expect((await ask().expect(403)).body.message).toContain('Sign in again');
  expect((await ask().set('X-Account', 'bob')).body.message).toContain('do not have access');
});

it('says nothing false to a user whom only "authorize" knows', async () => {
  const authorize = (req) => req.get('X-Staff') === 'ann' && 'editor';
  const { send } = await site({ options: { authorize } });
  const { body } = await send(undefined, 'get', '/features.json').set('X-Staff', 'bob');
  expect(body.message).toContain('If you are signed in already, your account has no access');
});

it('says that nothing was saved when signing in leads back to a form without its fields', async () => {
  const { send } = await site();
  const { headers } = await send('ed', 'get', '/features/lists/save').expect(303);
  const page = await send('ed', 'get', headers.location.slice(BASE.length)).expect(200);
  expect(textOf(page)).toContain('Nothing was saved');
});
