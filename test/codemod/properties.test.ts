import fc from 'fast-check';
import nunjucks from 'nunjucks';
import { nunjucks as templates } from '../../src/codemod/nunjucks';
import { script } from '../../src/codemod/script';

const settings = { seed: 20270601, numRuns: Number(process.env.RUNS ?? 150) };
const CONVENTIONS = { names: new Set(), wrappers: [], shadowed: new Set() };
const pick = (...values) => fc.constantFrom(...values);
const join = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''));
const many = (item, separator) =>
  fc.array(item, { maxLength: 3 }).map((items) => items.join(separator));
const INPUTS = [0, 1, 2, 3].map((bits) => ({ a: bits & 1 ? 'A' : '', b: bits & 2 ? 7 : 0 }));

function expression({ flags, others, operators, ternary }, depth) {
  const leaf = fc.oneof(pick(...flags), pick(...others));
  if (depth === 0) return leaf;
  const inner = expression({ flags, others, operators, ternary }, depth - 1);
  const [not, ...binary] = operators;
  return fc.oneof(
    leaf,
    join(not, inner),
    join(inner, pick(...binary), inner),
    join('(', inner, ')'),
    ternary(inner),
  );
}

jest.setTimeout(600_000);

describe('a retired template', () => {
  const test = expression(
    {
      flags: ["featureEnabled('x')", "'x' in features", "'x' not in features"],
      others: ['a', 'b', "log('c')", "featureEnabled('y')"],
      operators: ['not ', ' and ', ' or '],
      ternary: (inner) =>
        fc.oneof(
          join('(', inner, ' if ', inner, ' else ', inner, ')'),
          join('(', inner, ' if ', inner, ')'),
        ),
    },
    2,
  );

  function template(text, depth) {
    const tag = (...inside) =>
      join(pick('{%', '{%', '{%-'), ' ', ...inside, ' ', pick('%}', '%}', '-%}'));
    const plain = fc.oneof(
      text,
      text,
      join(pick('{{ ', '{{- '), test, pick(' }}', ' -}}')),
      tag("set a = 'S'"),
      pick('{# c #}'),
    );
    if (depth === 0) return many(plain, '');
    const body = join(text, template(text, depth - 1), text);
    const branching = join(
      tag('if ', test),
      body,
      many(join(tag('elif ', test), body), ''),
      fc.oneof(pick(''), join(tag('else'), body)),
      tag('endif'),
    );
    return join(
      many(plain, ''),
      fc.oneof(branching, branching, join(tag('for b in [0, 1]'), body, tag('endfor'))),
      text,
    );
  }

  function render(source, on, input, options) {
    const calls = [];
    const env = new nunjucks.Environment([], options);
    const data = {
      ...input,
      features: on ? { x: 1 } : {},
      featureEnabled: (name) => name === 'y' || on,
      log: (word) => calls.push(word) % 2,
    };
    return [env.renderString(source, data), calls.length];
  }

  it.each([
    [
      'to the byte, in plain text',
      pick('', ' ', 't', '\n', ' u\n  ', '\r\n', '\n  '),
      (output) => output,
    ],
    [
      'but for the length of runs of white space, in HTML',
      pick('\n', '\n  ', '\n  <p>t\n', '<i>', ''),
      (output) => output.replace(/\s+/g, ' '),
    ],
  ])('renders what the original does with the flag forced: %s', (_how, text, comparable) => {
    let settled = 0;
    const trimming = fc.record({ trimBlocks: fc.boolean(), lstripBlocks: fc.boolean() });
    const property = fc.property(
      template(text, 2),
      fc.boolean(),
      trimming,
      (source, on, options) => {
        const fixed = { ...CONVENTIONS, name: 'x', on, variant: null, ...options };
        const result = templates.retire({ path: 'a.njk', text: source }, fixed).text;
        expect(result).not.toMatch(/'x'|retired/);
        if (source.includes("'x'") && !/true|false/.test(result)) settled++;
        for (const input of INPUTS) {
          const [before, after] = [
            render(source, on, input, options),
            render(result, !on, input, options),
          ];
          expect([result, comparable(after[0]), after[1]]).toEqual([
            result,
            comparable(before[0]),
            before[1],
          ]);
        }
      },
    );
    fc.assert(property, settings);
    expect(settled).toBeGreaterThan(10);
  });
});

describe('a retired handler', () => {
  const test = expression(
    {
      flags: ["req.features.has('x')", 'on'],
      others: ['a', 'b', "log('c')", 'v'],
      operators: ['!', ' && ', ' || '],
      ternary: (inner) => join(inner, ' ? ', inner, ' : ', inner),
    },
    2,
  );

  function statement(end, depth) {
    const simple = fc.oneof(
      join('log(', test, ')', end),
      join('return ', test, end),
      join(pick('v = ', 'var w = '), test, end),
      pick(`log(typeof w + typeof inner)${end}`, `log(\`a\n  b\`)${end}`, `log(1) // note\n`),
    );
    if (depth === 0) return simple;
    const inner = statement(end, depth - 1);
    const block = join(
      '{\n  ',
      pick(
        '',
        '',
        `let v = 'inner'${end}\n  `,
        `const inner = 1${end}\n  `,
        'function inner() {}\n  ',
      ),
      many(inner, '\n  '),
      '\n}',
    );
    const branch = fc.oneof(block, block, inner);
    return fc.oneof(
      simple,
      join('if (', test, ') ', branch),
      join('if (', test, ') ', branch, '\nelse ', branch),
      join('for (const b of [0, 1]) ', branch),
    );
  }

  function run(source, on, { a, b }) {
    const calls = [];
    const req = { features: { has: () => on } };
    return [
      new Function(`${source}; return handler`)()(req, a, b, (value) => calls.push(value) % 2),
      calls,
    ];
  }

  it('does what the original does with the flag forced', () => {
    const body = fc.oneof(
      ...[';', ''].map((end) =>
        fc.array(statement(end, 2), { minLength: 1, maxLength: 3 }).map((all) => all.join('\n')),
      ),
    );
    const property = fc.property(body, fc.boolean(), (statements, on) => {
      const source = `function handler(req, a, b, log) {\nconst on = req.features.has('x');\nlet v = 1;\n${statements}\nreturn v;\n}`;
      const result = script.retire(
        { path: 'a.js', text: source },
        { ...CONVENTIONS, name: 'x', on, variant: null },
      ).text;
      expect(result).not.toMatch(/'x'|retired/);
      for (const input of INPUTS)
        expect([result, run(result, !on, input)]).toEqual([result, run(source, on, input)]);
    });
    fc.assert(property, settings);
  });
});
