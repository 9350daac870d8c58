import { isIP } from 'node:net';
import type { IPv4, IPv6 } from 'ipaddr.js';
import { joinWords } from '../../support/words';
import { defineFilter } from '../filter';
import { ipaddr } from '../../support/libraries';
import { described, expected, listOf, param, type Param } from '../params';
import { anyOf } from '../words/phrases';

type Range = [address: IPv4 | IPv6, bits: number];

const MAPPED_PREFIX_BITS = 96;

/** `isIP` goes first, because ipaddr.js also takes `10` and `010.0.0.1`, as other addresses. */
export function parseRange(text: string): Range | undefined {
  const [, host = '', typedBits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const width = isIP(host) === 4 ? 32 : 128;
  const bits = Number(typedBits ?? width);
  if (!isIP(host) || bits > width || !ipaddr().isValid(host)) return undefined;
  const plain = ipaddr().process(host);
  if (width === 32 || plain.kind() === 'ipv6') return [plain, bits];
  return bits < MAPPED_PREFIX_BITS
    ? [ipaddr().parse(host), bits]
    : [plain, bits - MAPPED_PREFIX_BITS];
}

const contains = ([base, bits]: Range, address: IPv4 | IPv6 | undefined): boolean =>
  address?.kind() === base.kind() && address.match(base, bits);

const range: Param<string> = param({ type: 'string' }, (value, reader, key) =>
  value.kind === 'scalar' && parseRange(value.text.trim())
    ? value.text.trim()
    : expected(value, reader, key, 'an address or a range, like 192.0.2.7 or 2001:db8::/32'),
);

export const ip = defineFilter<{ in: string[] }>({
  name: 'ip',
  description: 'On for visitors from these addresses.',
  params: { in: described(listOf(range), 'Addresses or ranges, like 192.0.2.7 or 10.0.0.0/8.') },
  required: ['in'],
  needs: ['ip'],
  compile({ in: listed }) {
    const library = ipaddr();
    const ranges = listed.map((each) => parseRange(each)!);
    const parse = (text: string | undefined): IPv4 | IPv6 | undefined =>
      text !== undefined && isIP(text) && library.isValid(text) ? library.process(text) : undefined;
    const indexOf = (address: IPv4 | IPv6 | undefined): number =>
      ranges.findIndex((each) => contains(each, address));
    return {
      test: (evaluation) => indexOf(parse(evaluation.visitor.certainIp)) >= 0,
      reason(matched, evaluation) {
        const address = parse(evaluation.visitor.ip);
        if (!address) return "the visitor's address is not known";
        return matched
          ? `the visitor's address is in ${listed[indexOf(address)]}`
          : `the visitor's address is not in ${joinWords(listed, 'or', 5) || 'any listed range'}`;
      },
    };
  },
  words: ({ in: listed }) => ({ clause: `with an address in ${anyOf(listed)}` }),
  list: 'in',
  covers(wide, narrow) {
    const ranges = wide.in.map((each) => parseRange(each)!);
    const isInside = ([address, length]: Range): boolean =>
      ranges.some((each) => each[1] <= length && contains(each, address));
    return narrow.in.every((each) => isInside(parseRange(each)!));
  },
});
