import { joinWords, quote } from '../../support/words';
import { attributeName, attributeReader } from '../attributes';
import { defineFilter } from '../filter';
import { OPERATORS } from '../operators';
import { boolean } from '../params';

type Params = { name: string; ignoreCase?: boolean } & Record<string, unknown>;

const OPERATOR_NAMES = Object.keys(OPERATORS);

const PLACE = /(^|\.)(country|region|city)$/i;

export const attribute = defineFilter<Params>({
  name: 'attribute',
  params: {
    name: attributeName,
    ...Object.fromEntries(OPERATOR_NAMES.map((key) => [key, OPERATORS[key]!.param])),
    ignoreCase: boolean,
  },
  required: ['name'],
  personal: true,
  shareable: true,
  check(params) {
    if (OPERATOR_NAMES.some((key) => key in params)) return undefined;
    const fix = `Add ${joinWords(OPERATOR_NAMES, 'or')}.`;
    return { cause: `The attribute ${quote(params.name)} is compared with nothing`, fix };
  },
  describe: (params) => {
    const keys = OPERATOR_NAMES.filter((key) => key in params);
    const places = keys.length === 1 && PLACE.test(params.name) && (params.in ?? params.equals);
    if (places)
      return { clause: `in ${joinWords([places].flat() as string[], 'or', 5) || '(none)'}` };
    const phrases = keys.map((key) => OPERATORS[key]!.phrase(params[key], true));
    return { clause: `whose ${params.name.replace(/^\$/, '')} ${joinWords(phrases, 'and')}` };
  },
  compile(params) {
    const read = attributeReader(params.name);
    const keys = OPERATOR_NAMES.filter((key) => key in params);
    const matchers = keys.map((key) => OPERATORS[key]!.compile(params[key], !!params.ignoreCase));
    const matches = matchers.reduce((a, b) => (value) => a(value) && b(value));
    return {
      test: (run) => matches(read(run.subject)),
      reason(holds, run) {
        const value = read(run.subject);
        const label = `the visitor's ${quote(params.name)}`;
        if (value === undefined) return `${label} is not set`;
        const deciding = holds ? keys : [keys[matchers.findIndex((matcher) => !matcher(value))]!];
        const phrases = deciding.map((key) => OPERATORS[key]!.phrase(params[key], holds));
        return `${label} ${joinWords(phrases, 'and')}`;
      },
    };
  },
});
