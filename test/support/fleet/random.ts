import { createHash } from 'node:crypto';

/** Choices that depend only on `labels`, so that timing elsewhere can't change them. */
export function seeded(...labels) {
  let draws = 0;
  const hash = () =>
    createHash('sha256')
      .update([...labels, draws++].join(':'))
      .digest();
  const below = (limit) => hash().readUInt32BE() % limit;
  return {
    between: (least, most) => least + below(most - least + 1),
    pick: (items) => items[below(items.length)],
    shuffle(items) {
      const rest = [...items];
      return items.map(() => rest.splice(below(rest.length), 1)[0]);
    },
  };
}
