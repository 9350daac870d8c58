import { FIELD_NAMES, FIELDS } from '../../src/rules/fields';
import { withFlags } from '../support/flags';

/** A value for each field that is not reserved. A new field needs a row. */
const UNRESERVED = { metadata: { team: 'web' } };

describe("beside an app's own filter", () => {
  it('no new key is taken for a field, since the filter may have a parameter of that name', () => {
    expect(FIELD_NAMES.filter((name) => FIELDS[name].isReserved)).toEqual([
      'except',
      'variants',
      'variantsBy',
      'variantsSeed',
      'title',
      'description',
      'owner',
      'client',
      'expires',
      'permanent',
      'locked',
    ]);
  });

  it.each(FIELD_NAMES.filter((name) => !FIELDS[name].isReserved))(
    '"%s" reaches the filter as its parameter',
    (name) => {
      const mine = jest.fn(() => true);
      const x = { filter: 'mine', title: 'Reserved', [name]: UNRESERVED[name] };
      expect(withFlags({ x }, { filters: { mine } }).evaluate().has('x')).toBe(true);
      expect(mine.mock.calls[0][1]).toStrictEqual({ [name]: UNRESERVED[name] });
    },
  );
});
