const KINDS = [
  'on',
  'on',
  'on',
  'off',
  'loggedIn',
  'group',
  'list',
  'rollout',
  'rollout',
  'attributes',
];
const COUNTRIES = ['DE', 'FR', 'US', 'JP', 'BR', 'IN', 'NG'];

export const GROUP = 'beta';
export const PERCENTAGE = 25;
export const TARGET_COUNTRIES = ['DE', 'FR'];
export const MIN_AGE = 30;

/** The engine keeps one copy of a string that is written in source code, as an app's names are. */
const asLiteral = (text) => Object.keys({ [text]: 0 })[0];

export function makeFlags(count, { listLength = 100 } = {}) {
  return Array.from({ length: count }, (_, index) => {
    const kind = KINDS[index % KINDS.length];
    const ids =
      kind === 'list'
        ? Array.from({ length: listLength }, (_, n) => `user-${(index % 300) + n * 7}`)
        : undefined;
    return { name: asLiteral(`flag-${index}`), kind, ids };
  });
}

/** One flag of each kind, spread through the file, as one page would read. */
export function tenNames(flags) {
  const decades = flags.length / 10;
  return KINDS.map((_, kind) => flags[Math.floor((decades * kind) / 10) * 10 + kind].name);
}

/** A fifth are anonymous. Everyone has a visitor id. */
export const visits = Array.from({ length: 1000 }, (_, index) => ({
  visitorId: `visitor-${index}`,
  user:
    index % 5 === 0
      ? undefined
      : {
          id: `user-${index}`,
          groups: index % 3 === 0 ? ['readers', GROUP] : ['readers'],
          country: COUNTRIES[index % COUNTRIES.length],
          age: 18 + (index % 47),
        },
}));
