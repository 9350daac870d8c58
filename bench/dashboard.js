// A flag with a long list of customers that has often been edited, and every page that shows it.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { require as requireTypeScript } from 'tsx/cjs/api';
import { median, printTable, whole } from './measure.js';

const { startPostgres, startRedis } = requireTypeScript(
  '../test/support/servers.ts',
  import.meta.url,
);

const [IDS, EDITS, ROUNDS] = [100_000, 20, 3];
const FLAG = '/features/customers';

async function start(target) {
  const script = new URL('dashboard-server.js', import.meta.url);
  const child = fork(script, [target], { execArgv: ['--max-old-space-size=512'] });
  const died = once(child, 'exit').then(() => Promise.reject(new Error('The app has died.')));
  died.catch(() => {});
  const answer = async () => (await Promise.race([once(child, 'message'), died]))[0];
  const url = `http://127.0.0.1:${await answer()}`;
  const ask = (message) => (child.send(message), answer());

  /** The page, and the longest that it held the app's event loop. */
  async function visit(path, fields, role = 'editor') {
    await ask({});
    const response = await fetch(url + path, {
      headers: { 'x-role': role },
      redirect: 'manual',
      ...(fields && { method: 'POST', body: new URLSearchParams(fields) }),
    });
    const text = await response.text();
    if (response.status >= 400) throw new Error(`${path} gave ${response.status}: ${text}`);
    return { text, held: (await ask({})).held };
  }
  return { ask, visit, stop: () => child.disconnect() };
}

const hiddenFields = ({ text }) =>
  Object.fromEntries(
    [...text.matchAll(/"hidden" name="(\w+)" value="(.*?)"/g)].map((it) => it.slice(1)),
  );

async function measure(target) {
  const { ask, visit, stop } = await start(target);
  const [ids, writes, pages] = [Array.from({ length: IDS }, randomUUID), [], new Map()];
  for (let edit = 0; edit <= EDITS; edit++) {
    ids.splice(edit * 4000, 1, randomUUID());
    writes.push((await ask({ users: ids })).took);
  }
  async function page(label, ...request) {
    const result = await visit(...request);
    pages.set(label, [...(pages.get(label) ?? []), result.held]);
    return result;
  }
  async function change(label, fields, role) {
    const query = new URLSearchParams(fields);
    const confirmation = await page(`${label}: confirm`, `${FLAG}/confirm?${query}`, null, role);
    await page(`${label}: save`, `${FLAG}/save`, hiddenFields(confirmation), role);
  }
  for (let round = 0; round < ROUNDS; round++) {
    const form = async () => {
      const [, key] = /audience=([\w-]+)/.exec((await page('The flag', FLAG)).text);
      const fields = hiddenFields(
        await page('The form', `${FLAG}/edit?action=audience&audience=${key}`),
      );
      return {
        ...fields,
        operator0: 'in',
        operator1: 'in',
        zone: 'UTC',
        usersAdd: randomUUID(),
        usersRemove: ids.pop(),
      };
    };
    await change('Adding and removing', await form());
    await change('Proposing', await form(), 'proposer');
    for (const path of [
      '/features',
      '/recentchanges',
      '/recentchanges.json',
      '/recentchanges.atom',
    ])
      await page(path, path);
    for (const path of [
      '/who?user=7',
      '/reviews',
      '/overrides',
      '/export',
      `${FLAG}/edit?action=yaml`,
    ])
      await page(path, path);
    await change('Turn off', { action: 'off' });
    await page('The flag, while off', FLAG);
    await change('Turn back on', { action: 'on' });
  }
  stop();
  return { write: median(writes.slice(1)), pages };
}

export async function dashboard() {
  const folder = mkdtempSync(join(tmpdir(), 'features-bench-'));
  const [redis, postgres] = [await startRedis(), await startPostgres()];
  try {
    const stores = { File: join(folder, 'store.json'), Redis: redis.url, PostgreSQL: postgres.url };
    const results = [];
    for (const target of Object.values(stores)) results.push(await measure(target));
    const ratios = (label) =>
      results.map(({ write, pages }) => (median(pages.get(label)) / write).toFixed(2));
    printTable('The longest hold on the event loop, as a share of one write of the flag', [
      ['Page', ...Object.keys(stores)],
      ['One write, ms', ...results.map(({ write }) => whole(write))],
      ...[...results[0].pages.keys()].map((label) => [label, ...ratios(label)]),
    ]);
  } finally {
    await Promise.all([redis.remove(), postgres.remove()]);
    rmSync(folder, { recursive: true });
  }
}
