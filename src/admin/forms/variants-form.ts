import type { Variant } from '../../rules/variants';
import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';
import type { Fields } from './field';

/** A variant keeps its name, since the app's code asks for it. The form has room for new ones. */
export function variantFields(variants: readonly Variant[] = []): { rows: number; values: Fields } {
  const pairs = variants.flatMap(({ name, weight }, row): [string, string][] => [
    [`name${row}`, name],
    [`weight${row}`, String(weight)],
    [`was${row}`, String(weight)],
  ]);
  return {
    rows: variants.length + (variants.length > 0 ? 1 : 3),
    values: Object.fromEntries(pairs),
  };
}

/** `null` if no row has a weight. */
export function readVariants(typed: Fields, old: readonly Variant[] = []): Variant[] | null {
  const rows = Object.keys(typed).flatMap((key) => /^(?:name|weight)(\d+)$/.exec(key)?.[1] ?? []);
  const variants = [...new Set(rows.map(Number))]
    .sort((a, b) => a - b)
    .flatMap((row): Variant[] => {
      const [name = '', weight = ''] = [typed[`name${row}`], typed[`weight${row}`]?.trim()];
      const known = old.find((variant) => variant.name === name);
      const was = typed[`was${row}`];
      // A row that was not touched keeps whatever someone else has done to it meanwhile.
      if (weight === was) return known ? [known] : [];
      if (weight === '' && (known || was || name.trim() === '')) return [];
      if (name.trim() === '')
        throw badRequest(`The weight ${quote(weight)} needs a variant's name.`);
      if (!/^\d+ ?%?$/.test(weight)) {
        throw badRequest(`The weight of ${quote(name)} must be a whole number, such as 50.`);
      }
      return [{ name: name.trim(), ...known, weight: parseInt(weight) }];
    });
  // Someone else has added these since the form was opened.
  const named = [...rows.map((row) => typed[`name${row}`]), ...variants.map(({ name }) => name)];
  variants.push(...old.filter(({ name }) => !named.includes(name)));
  return variants.length > 0 ? variants : null;
}
