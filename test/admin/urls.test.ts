import { BASE, hiddenFieldsOf, site, textOf } from './site';

const ANN = 'ann@example.org';

/** Every URL that a browser could be led to from this response. */
const urlsOf = ({ text, headers }) =>
  [headers.location, ...text.matchAll(/(?<=(?:href|action)=")[^"]*/g)].join('\n');

/** The fields of the forms that a browser would put in a URL. */
const fieldsInUrls = ({ text }) =>
  [...text.matchAll(/<form(?![^>]*method="post")[^]*?<\/form>/g)].flatMap(([form]) =>
    [...form.matchAll(/ name="([^"]*)"/g)].map(([, name]) => name),
  );

function pageAfter(it, { text }) {
  const [form, action] = /<form method="post" action="([^"]*)">(?:(?!<form)[^])*>Next</.exec(text);
  const path = action.replaceAll('&amp;', '&').slice(BASE.length);
  return it.form('vic', path, hiddenFieldsOf({ text: form }));
}

describe("the dashboard's URLs", () => {
  it('hold no id while an audience is confirmed, taken back to its form and saved', async () => {
    const it = await site();
    const typed = { action: 'audience', typed: 1, users: ANN };
    const confirmation = await it.form('ed', '/features/lists/confirm', typed).expect(200);
    const fields = hiddenFieldsOf(confirmation);
    const form = await it.form('ed', '/features/lists/edit', fields).expect(200);
    const saved = await it.form('ed', '/features/lists/save', fields).expect(303);
    const page = await it.send('ed', 'get', '/features/lists');
    for (const each of [confirmation, form, page]) expect(each.text).toContain(ANN);
    for (const each of [confirmation, form, saved, page]) expect(urlsOf(each)).not.toContain('ann');
  });

  it.each(['/who', '/recentchanges', '/features/lists'])(
    'take nothing that is typed on %s',
    async (path) => {
      expect(fieldsInUrls(await (await site()).send('vic', 'get', path))).toEqual([]);
    },
  );

  it("hold no id while someone pages through a user's flags", async () => {
    const rule = { filter: 'users', users: [ANN] };
    const it = await site({ flags: { first: rule, second: rule } });
    for (const page of [
      await it.form('vic', '/who?limit=1', { user: ANN }),
      await it.send('vic', 'get', `/who?limit=1&user=${ANN}`),
    ]) {
      expect(urlsOf(page)).not.toContain('ann');
      expect(textOf(await pageAfter(it, page))).toContain(`user ${ANN}. second On because`);
    }
    const one = await it.form('vic', '/who', { user: ANN, key: 'first' });
    const every = await it.form('vic', '/who', { user: ANN, key: 'first', every: 1 });
    expect(urlsOf(one)).not.toContain('ann');
    expect([one, every].map((page) => textOf(page).includes('second'))).toEqual([false, true]);
  });

  it("hold no id while someone pages through an author's changes", async () => {
    const it = await site();
    await it.features.set('lists', 'enabled', { author: ANN, comment: 'Earliest' });
    await it.features.set('lists', 'admin', { author: 'bob' });
    await it.features.set('lists', 'disabled', { author: ANN });
    const page = await it.form('vic', '/recentchanges?limit=1', { author: ANN });
    expect(urlsOf(page)).not.toContain('ann');
    expect(textOf(await pageAfter(it, page))).toContain('Earliest');
  });
});
