import { quote } from '../../support/words';
import { defineFilter } from '../filter';
import { described, name } from '../params';

export const segment = defineFilter<{ segment: string }>({
  name: 'segment',
  description: 'On for visitors in a segment.',
  params: { segment: described(name, 'A name under "segments".') },
  required: ['segment'],
  needs: [],
  refersTo: (params) => ({ kind: 'segment', name: params.segment }),
  compile(params, scope) {
    const inner = scope.segment(params.segment);
    // Only a flag's own segments give their reasons, or the sentence could grow without bound.
    const isNested = scope.inSegment;
    return {
      test: inner.test,
      reason(matched, evaluation, flag) {
        const membership = `the visitor is ${matched ? '' : 'not '}in the segment ${quote(params.segment)}`;
        return isNested ? membership : `${membership} (${inner.reason(matched, evaluation, flag)})`;
      },
    };
  },
  words: ({ segment: name }) => ({
    clause: `in the segment ${quote(name)}`,
    label: `${name} (segment)`,
  }),
});
