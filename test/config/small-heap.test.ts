import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { ROOT, tempFile } from '../support/flags';
import { scriptOf } from '../support/stores';

describe('a process with a small heap', () => {
  const lines = (count, lineOf) => Array.from({ length: count }, (_, n) => lineOf(n)).join('\n');
  const USERS = 'features:\n  x:\n    filter: users\n    users:';
  const ids = (count) => `${USERS}\n${lines(count, (n) => `    - u${n}`)}`;
  const aliased = (list, rule) =>
    `a: &a ${list}\nfeatures:\n${lines(190, (n) => `  f${n}: ${rule}`)}`;

  /** What comes of reloading each text in turn. */
  async function reloads(megabytes, texts, ...options) {
    const files = ['features: { x: on }', ...texts].map((text) => tempFile(text));
    const args = [`--max-old-space-size=${megabytes}`, scriptOf('reloads'), ...options, ...files];
    const env = { ...process.env, NODE_PATH: join(ROOT, 'node_modules') };
    const { stdout } = await promisify(execFile)(process.execPath, args, { env });
    return JSON.parse(stdout);
  }

  it('refuses a reload that would not fit, whatever its shape, and keeps its flags', async () => {
    const pattern = "{ filter: attribute, name: a, matches: 'a{1000}' }";
    const shapes = [
      ids(300_000),
      `${USERS} [${'1,'.repeat(300_000)}]`,
      `features:\n${lines(20_000, (n) => `  f${n}: [admin, { filter: percentage, percentage: 5 }]`)}`,
      `features: {}\n${'# c\n'.repeat(600_000)}`,
      `features: {}${'\n'.repeat(8_000_000)}\x01`,
      `features: {}\nown: "${'a'.repeat(4_000_000)}"`,
      `features: {}\n${']'.repeat(500_000)}`,
      `features: {}\nown:\n${'-\n'.repeat(2_100_000)}`,
      `features: {}\n${'a:\n'.repeat(1_100_000)}`,
      `{ /**/ "features": [${'{"a":1},'.repeat(700_000)}] }`,
      `features: {}\n${'---\n'.repeat(200_000)}`,
      `{ "features": {} ${'/**/'.repeat(2_000_000)} }`,
      `features:\n${lines(2000, (n) => `  f${n}: ${pattern}`)}`,
      aliased(`[${'admin,'.repeat(10_000)}]`, '*a'),
      aliased('A'.repeat(1_000_000), '{ filter: users, ignoreCase: true, users: *a }'),
      `a: &a\n${lines(1000, (n) => `  k${n}: 1`)}\nb:\n${'- <<: *a\n'.repeat(900)}features: {}`,
    ];
    const refusal = /^RELOAD_FAILED true [^]*more memory than is free .* heap of 64 MB/;
    expect(await reloads(64, shapes)).toEqual(shapes.map(() => expect.stringMatching(refusal)));
  }, 120_000);

  it('lists the first syntax errors of a file that has a great many', async () => {
    expect(await reloads(64, [`features: {}\nown: "${'\\q'.repeat(300_000)}"`])).toEqual([
      expect.stringMatching(/^RELOAD_FAILED true [^]*Invalid escape sequence/),
    ]);
  }, 60_000);

  it('loads a file that fits again and again, though garbage fills the heap', async () => {
    const texts = [30_000, 30_001, 30_002].map(ids);
    expect(await reloads(64, texts)).toEqual(['loaded', 'loaded', 'loaded']);
  }, 60_000);

  it('loads an ordinary file when the app has all but filled the heap', async () => {
    expect(await reloads(128, [ids(1000)], '--fill=104')).toEqual(['loaded']);
  }, 60_000);

  it('names the limit on nodes where the heap would hold them', async () => {
    expect(await reloads(2048, [`features: {}\nown:\n${'-\n'.repeat(2_100_000)}`])).toEqual([
      expect.stringMatching(/^RELOAD_FAILED true [^]*over the limit of 2 million nodes/),
    ]);
  }, 120_000);
});
