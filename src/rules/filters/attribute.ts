import { joinWords, quote } from '../../support/words';
import { attributeName, attributeReader } from '../context/attributes';
import { Unanswerable } from '../callbacks';
import { defineFilter } from '../filter';
import { OPERATORS } from '../operators';
import { boolean, described } from '../params';
import type { Visitor } from '../context/visitor';
import { anyOf, valuesInWords } from '../words/phrases';

type Params = { name: string; ignoreCase?: boolean } & Record<string, unknown>;

const OPERATOR_NAMES = Object.keys(OPERATORS);
/** For these attributes, "visitors in DE" is clear without the attribute's name. */
const PLACE = /(^|\.)(country|region|city)$/;

function unreadable(visitor: Visitor, name: string, operator: string, value: unknown): false {
  if (typeof value === 'string' && value.trim() === '') return false;
  const { reads = 'text or a number, as in value.id' } = OPERATORS[operator]!;
  visitor.checks?.unreadableAttribute(name, operator, reads, value);
  // Odd text can come from a visitor, and just does not match. A wrong type is the app's mistake.
  if ([value].flat().every((each) => typeof each === 'string')) return false;
  throw new Unanswerable(
    'ATTRIBUTE_UNREADABLE',
    `"${operator}" can't read the visitor's ${quote(name)}`,
  );
}

const SUPPLY_IT = 'a value for everyone, or write "not" of "in" to include those who have none';

/** Gives the error for a `notIn` whose attribute is not set. That is common, so it is made once. */
function doubtAbout(name: string): (visitor: Visitor) => Unanswerable {
  let doubt: Unanswerable | undefined;
  let isReported = false;
  return ({ checks }) => {
    if (!isReported) checks?.unreadableAttribute(name, 'notIn', SUPPLY_IT, undefined);
    isReported ||= checks !== undefined;
    return (doubt ??= new Unanswerable(
      'ATTRIBUTE_UNREADABLE',
      `the visitor's ${quote(name)} is not set, and "notIn" needs it. To include such visitors, write "not" of "in"`,
    ));
  };
}

export const attribute = defineFilter<Params>({
  name: 'attribute',
  description: 'On when an attribute of the visitor passes every comparison given.',
  params: {
    name: described(
      attributeName,
      'A dotted path in the attributes, or else on the user, like company.plan.',
    ),
    ...Object.fromEntries(OPERATOR_NAMES.map((key) => [key, OPERATORS[key]!.param])),
    ignoreCase: described(boolean, 'Compares text without regard to upper and lower case.'),
  },
  required: ['name'],
  requiredOneOf: OPERATOR_NAMES,
  needs: ['attributes'],
  compile(params) {
    const read = attributeReader(params.name);
    const keys = OPERATOR_NAMES.filter((key) => key in params);
    const matchers = keys.map((key) => OPERATORS[key]!.compile(params[key], !!params.ignoreCase));
    // With no attribute, another comparison that fails settles the matter.
    const needsValue = matchers.every((each) => each(undefined) !== false);
    const doubt = 'notIn' in params && doubtAbout(params.name);
    return {
      test({ visitor }) {
        const value = read(visitor);
        if (value === undefined && doubt) {
          if (needsValue) throw doubt(visitor);
          return false;
        }
        for (let index = 0; index < matchers.length; index++) {
          const matches = matchers[index]!(value);
          if (!matches) return matches ?? unreadable(visitor, params.name, keys[index]!, value);
        }
        return true;
      },
      reason(matched, evaluation) {
        const value = read(evaluation.visitor);
        const label = `the visitor's ${quote(params.name)}`;
        if (value === undefined || typeof value === 'function') return `${label} is not set`;
        const deciding = matched ? keys : [keys[matchers.findIndex((matcher) => !matcher(value))]!];
        const phrases = deciding.map((key) => OPERATORS[key]!.phrase(params[key], matched));
        return `${label} ${joinWords(phrases, 'and')}`;
      },
    };
  },
  words(params, { time }) {
    const keys = OPERATOR_NAMES.filter((key) => key in params);
    const places = keys.length === 1 && PLACE.test(params.name) && (params.in ?? params.equals);
    if (places) return { clause: `in ${anyOf([places].flat() as string[])}` };
    const phrases = keys.map((key) => OPERATORS[key]!.phrase(params[key], true, time));
    const label = params.name.replace(/^\$/, '');
    const ifUnset = keys.join() === 'notIn' ? ` (off for those with no ${label})` : '';
    return { clause: `whose ${label} ${joinWords(phrases, 'and')}${ifUnset}` };
  },
  list: 'in',
  attribute: ({ name }) => name,
  compared: ({ name }, visitor) => valuesInWords('it is', attributeReader(name)(visitor)),
});
