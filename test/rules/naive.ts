// The rules as the manual states them, written for clarity alone, to check the compiled ones against.
import { BlockList } from 'node:net';
import murmur from 'murmurhash3js';
import semver from 'semver';

/** The package hashes one byte for each character, so it is given the UTF-8 bytes. */
const hash = (text, seed) => murmur.x86.hash32(Buffer.from(text).toString('latin1'), seed);
const list = (value) => [value].flat();

class Failed extends Error {}
/** Another part of the rule may still decide. */
class InDoubt extends Failed {}

/** Whether some part gives `answer`. One in doubt matters only if none does. */
function someGives(answer, parts, holds) {
  let doubt;
  for (const part of parts) {
    try {
      if (holds(part) === answer) return true;
    } catch (error) {
      if (!(error instanceof InDoubt)) throw error;
      doubt = error;
    }
  }
  if (doubt) throw doubt;
  return false;
}

export function naiveAnswer(config, name, context) {
  try {
    const on = isOn(config, name, context);
    return { on, variant: on ? variantOf(config, name, context) : undefined };
  } catch (error) {
    if (error instanceof Failed) return { on: false, variant: undefined };
    throw error;
  }
}

function isOn(config, name, context) {
  const flag = config.features[name];
  const where = { config, context, flag: name, seed: name };
  return holds(flag, where) && !(flag.except && holds(flag.except, where));
}

/** The `by` of each percentage and ramp in the rule, and in the segments that it names. */
function allBys(config, rule) {
  if (['percentage', 'ramp'].includes(rule.filter)) return [rule.by];
  const parts = rule.filter === 'segment' ? config.segments[rule.segment] : (rule.of ?? []);
  return list(parts).flatMap((part) => allBys(config, part));
}

function onlyBy(config, rule) {
  const bys = [...new Set(allBys(config, rule))];
  return bys.length === 1 ? bys[0] : undefined;
}

function variantOf(config, name, context) {
  const { variants, variantsBy, variantsSeed = name } = config.features[name];
  if (!variants) return undefined;
  const id = idOf(variantsBy ?? onlyBy(config, config.features[name]), context);
  if (id === undefined) return variants[0].name;
  const total = variants.reduce((sum, { weight }) => sum + weight, 0);
  const point = (hash(`${variantsSeed}:${id}`, 86028157) % total) + 1;
  let running = 0;
  return variants.find(({ weight }) => (running += weight) >= point).name;
}

const attributeOf = (name, { attributes, user }) => attributes?.[name] ?? user?.[name];

function idOf(by, context) {
  if (by === undefined) return context.user?.id ?? context.visitorId;
  if (by === 'user') return context.user?.id;
  return by === 'visitor' ? context.visitorId : attributeOf(by, context);
}

function inRollout(percentage, rule, { context, seed }) {
  const id = idOf(rule.by, context);
  if (id === undefined) return rule.by === undefined && percentage === 100;
  const h = hash(`${rule.seed ?? seed}:${id}`, 0);
  return (h % 100) * 1000 + (Math.floor(h / 100) % 1000) < Math.round(percentage * 1000);
}

function attributeHolds({ name, ignoreCase, ...operators }, context) {
  const value = attributeOf(name, context);
  const text = (each) => (ignoreCase ? `${each}`.toLowerCase() : `${each}`);
  const any = (test) => value !== undefined && list(value).some(test);
  const anyText = (given, test) =>
    any((each) => list(given).some((one) => test(text(each), text(one))));
  const tests = {
    filter: () => true,
    equals: (given) => anyText(given, (a, b) => a === b),
    in: (given) => tests.equals(given),
    notIn(given) {
      if (value === undefined) throw new InDoubt();
      return !tests.equals(given);
    },
    contains: (given) => anyText(given, (a, b) => a.includes(b)),
    startsWith: (given) => anyText(given, (a, b) => a.startsWith(b)),
    endsWith: (given) => anyText(given, (a, b) => a.endsWith(b)),
    matches: (given) => any((each) => new RegExp(given, ignoreCase ? 'i' : '').test(each)),
    gt: (given) => any((each) => Number(each) > given),
    gte: (given) => any((each) => Number(each) >= given),
    lt: (given) => any((each) => Number(each) < given),
    lte: (given) => any((each) => Number(each) <= given),
    before: (given) => any((each) => new Date(each) < new Date(given)),
    after: (given) => any((each) => new Date(each) > new Date(given)),
    semver: (given) =>
      any((each) => semver.satisfies(`${each}`, given, { includePrerelease: true })),
    exists: (given) => (value !== undefined) === given,
  };
  return !someGives(
    false,
    Object.entries(operators),
    ([key, given]) => key in FLAG_FIELDS || tests[key](given),
  );
}

const FLAG_FIELDS = { except: 1, variants: 1, variantsBy: 1, variantsSeed: 1 };

function addressHolds(ranges, ip) {
  const family = (address) => (address.includes(':') ? 'ipv6' : 'ipv4');
  const blocks = new BlockList();
  for (const [address, bits] of ranges.map((range) => range.split('/'))) {
    blocks.addSubnet(address, Number(bits), family(address));
  }
  return ip !== undefined && blocks.check(ip, family(ip));
}

function holds(rule, where) {
  const { config, context, flag } = where;
  const { user, now } = context;
  const groups = (user?.groups ?? []).map((group) => group.replace('/usergroup/', ''));
  const [start, end] = [new Date(rule.start ?? -8e15), new Date(rule.end ?? 8e15)];
  return {
    enabled: () => true,
    disabled: () => false,
    loggedin: () => user !== undefined,
    admin: () => user?.isAdmin === true || groups.includes('admin'),
    usergroup: () =>
      rule.usergroup.some((group) => groups.includes(group.replace('/usergroup/', ''))),
    queryparam: () =>
      list(context.query[rule.name] ?? []).some(
        (each) => rule.value === undefined || each === rule.value,
      ),
    'opt-in': () => context.previews[flag] === true,
    'opt-out': () => context.previews[flag] !== false,
    users: () => user !== undefined && rule.users.map(String).includes(String(user.id)),
    percentage: () => inRollout(rule.percentage, rule, where),
    ramp: () =>
      now >= start &&
      inRollout(
        rule.from + (rule.to - rule.from) * Math.min(1, (now - start) / (end - start)),
        rule,
        where,
      ),
    schedule: () => start <= now && now < end,
    attribute: () => attributeHolds(rule, context),
    ip: () => addressHolds(rule.in, context.ip),
    segment: () => holds(config.segments[rule.segment], { ...where, seed: rule.segment }),
    feature: () =>
      isOn(config, rule.feature, context) &&
      (!rule.variant || variantOf(config, rule.feature, context) === rule.variant),
    any: () => someGives(true, rule.of, (each) => holds(each, where)),
    all: () => !someGives(false, rule.of, (each) => holds(each, where)),
    not: () => !holds(rule.of, where),
    broken: () => {
      throw new Failed();
    },
  }[rule.filter]();
}
