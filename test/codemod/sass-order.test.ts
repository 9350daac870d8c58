import { retired } from '../support/retire';

const BLOCK = "@include feature-toggle('x') { main .pay { display: block; } }\n";

it.each([
  [`${BLOCK}.pay { display: none; }`, 1],
  [`${BLOCK}@media print { .a, .pay { display: none; } }`, 1],
  [`.pay { display: none; }\n${BLOCK}`, 0],
  [`${BLOCK}.pay { color: red; } .other { display: none; }`, 0],
])('leaves a Sass block only if a later rule would win over it: %s', async (text, code) => {
  const result = await retired('a.scss', text, '--on');
  expect([result.code, result.text.includes('feature-toggle')]).toEqual([code, code === 1]);
});
