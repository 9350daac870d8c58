import { quote } from '../../support/words';
import { defineFilter } from '../filter';
import { described, name, text } from '../params';
import { asText } from '../context/user';

interface Params {
  name: string;
  value?: string;
}

const asInUrl = ({ name: key, value }: Params): string =>
  quote(value === undefined ? key : `${key}=${value}`);

export const queryparam = defineFilter<Params>({
  name: 'queryparam',
  description: 'On when the URL has a query parameter.',
  params: {
    name: described(name, "The query parameter's name."),
    value: described(text, 'The value that it must have. Without this, any value matches.'),
  },
  required: ['name'],
  needs: ['query'],
  check: ({ name: key }) =>
    /^[?&]|=/.test(key)
      ? {
          cause: `${quote(key)} is more than a parameter's name`,
          fix: 'Write { name: debug, value: true } for ?debug=true.',
        }
      : undefined,
  compile: ({ name: key, value }) => ({
    test({ visitor: { query } }) {
      const given: unknown = Object.hasOwn(query, key) ? query[key] : undefined;
      if (value === undefined) return given !== undefined;
      return Array.isArray(given)
        ? given.some((each) => asText(each) === value)
        : asText(given) === value;
    },
    reason(matched) {
      const parameter = asInUrl({ name: key, value });
      return `the URL ${matched ? 'has' : 'does not have'} the parameter ${parameter}`;
    },
  }),
  words: (params) => ({ clause: `with ${asInUrl(params)} in the URL` }),
});
