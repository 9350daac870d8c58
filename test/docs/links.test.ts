import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../support/flags';
import { linksIn } from '../support/links';

const links = linksIn(ROOT);

it('has no dead link', () => {
  expect(links.filter(({ works }) => !works)).toEqual([]);
});

it('links to every page and picture', () => {
  const files = readdirSync(join(ROOT, 'docs'), { recursive: true })
    .filter((name) => name.includes('.'))
    .map((name) => join('docs', name));
  const linked = links.filter(({ page, target }) => page !== target).map(({ target }) => target);
  expect(files.filter((file) => !linked.includes(file))).toEqual([]);
});
