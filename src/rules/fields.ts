// What a flag's entry may hold beside its rule. The type, the loader, the JSON Schema, the digests and
// the dashboard all take their lists of fields from here.
import { fold } from '../support/words';
import { SCALAR } from './json-schema';
import { boolean, described, expected, name, param, prose, rule, text, time } from './params';
import type { Described, Param, Reader } from './params';
import { variants } from './read-variants';
import { isEmpty, toData, type Value } from './values';

interface FieldTraits {
  /** It has a say in the flag's answers, so a change to it ends preview links and proposals. */
  decides?: boolean;
  /**
   * It is a field even beside an app's own filter, which is handed every other key. No new field may
   * have this, since some app's filter could already have a parameter of that name.
   */
  isReserved?: boolean;
}

const field = <T>(
  check: Param<T>,
  description: string,
  traits: FieldTraits = {},
): Described<T> & FieldTraits => Object.assign(described(check, description), traits);

const RESERVED = { isReserved: true };
const DECIDING = { ...RESERVED, decides: true };

const exception = param(rule.schema, (value, reader) => reader.wholeRule(value));
const metadata = param({ type: 'object', additionalProperties: SCALAR }, readMetadata);

/** Stored digests cover the deciding fields in this order. */
export const FIELDS = {
  except: field(exception, 'A rule. When it matches, the flag is off.', DECIDING),
  variants: field(variants, 'While the flag is on, each visitor gets one of these.', DECIDING),
  variantsBy: field(
    name,
    "Whose id picks the variant, if not the rule's: user, visitor, default, or an attribute.",
    DECIDING,
  ),
  variantsSeed: field(text, 'Change it to deal the variants out afresh.', DECIDING),
  title: field(prose, 'A name for people. Previews show it to visitors.', RESERVED),
  description: field(prose, 'What the flag does. Previews show it to visitors.', RESERVED),
  owner: field(prose, 'The person or team to ask about it.', RESERVED),
  client: field(boolean, "Lets the flag's name and answer reach the browser.", RESERVED),
  expires: field(time, 'When it becomes overdue for removal. It changes no answer.', RESERVED),
  permanent: field(boolean, 'The flag is never overdue for removal.', RESERVED),
  locked: field(boolean, 'Only this file decides. Overrides and links are refused.', RESERVED),
  metadata: field(metadata, 'Names with texts, numbers or booleans, for OpenFeature.'),
};

export type FieldName = keyof typeof FIELDS;
export type FlagFields = {
  readonly [Key in FieldName]?: NonNullable<ReturnType<(typeof FIELDS)[Key]>>;
};

export const FIELD_NAMES = Object.keys(FIELDS) as FieldName[];
export const DECIDING_FIELDS = FIELD_NAMES.filter((key) => FIELDS[key].decides);

const BY_FOLDED_NAME = new Map(FIELD_NAMES.map((key) => [fold(key), key]));

/** The field that a key of a flag's entry names, in any spelling. Other keys belong to the rule. */
export function fieldNamed(key: string, hasCustomFilter = false): FieldName | undefined {
  const found = BY_FOLDED_NAME.get(fold(key));
  return found && (!hasCustomFilter || FIELDS[found].isReserved) ? found : undefined;
}

/** Those of `names` that the flag has, with their values. */
export const fieldsOf = (flag: FlagFields, names = FIELD_NAMES): FlagFields =>
  Object.fromEntries(names.flatMap((key) => (flag[key] === undefined ? [] : [[key, flag[key]]])));

type Metadata = Readonly<Record<string, string | number | boolean>>;

function readMetadata(value: Value, reader: Reader, key: string): Metadata | undefined {
  const isFlat =
    value.kind === 'map' &&
    value.entries.every((entry) => entry.value.kind === 'scalar' && !isEmpty(entry.value));
  if (isFlat) return toData(value) as Metadata;
  return expected(value, reader, key, 'a mapping of names to texts, numbers or booleans');
}
