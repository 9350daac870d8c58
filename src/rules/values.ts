/** A checked rule: plain data, with the filter's name and keys in their proper spelling. */
export interface Rule {
  readonly filter: string;
  readonly [param: string]: unknown;
}

/** An offset into the config's text, or a path into a config object. */
export type Place = number | string;

/** A config as written, before it has a meaning. YAML text and objects both become this. */
export type Value = ScalarValue | ListValue | MapValue;

export interface ScalarValue {
  readonly kind: 'scalar';
  readonly place: Place;
  readonly value: string | number | boolean | null;
  /** As typed: `007` stays `007`. */
  readonly text: string;
  /** Written in YAML without quotes. */
  readonly bare: boolean;
  /** The environment variable that the text came from. */
  readonly variable?: string;
}

interface ListValue {
  readonly kind: 'list';
  readonly place: Place;
  readonly items: readonly Value[];
}

export interface MapValue {
  readonly kind: 'map';
  readonly place: Place;
  readonly entries: readonly Entry[];
}

export interface Entry {
  readonly key: string;
  readonly place: Place;
  readonly value: Value;
  /** Came through `<<`, so it gives way to the mapping's own keys. */
  readonly merged?: boolean;
}

export function isEmpty(value: Value): boolean {
  return value.kind === 'scalar' && value.value === null;
}

/** A variable's text, as if it were typed. Some tools, such as Docker, leave the quotes in. */
export function fromVariable(variable: string, raw: string, place: Place): ScalarValue {
  const quoted = /^\s*(?:"([^"]*)"|'([^']*)')\s*$/.exec(raw);
  const text = quoted ? (quoted[1] ?? quoted[2]!) : raw.trim();
  return { kind: 'scalar', place, value: text, text, bare: !quoted, variable };
}

const LOSES_DIGITS = /^[-+]?(0\d+|\d{16,})$/;

/** Plain data, frozen because every request shares it. */
export function toData(value: Value): unknown {
  if (value.kind === 'list') return Object.freeze(value.items.map(toData));
  if (value.kind === 'map') {
    const pairs = value.entries.map((entry) => [entry.key, toData(entry.value)] as const);
    return Object.freeze(Object.fromEntries(pairs));
  }
  const altered = LOSES_DIGITS.test(value.text) && String(value.value) !== value.text;
  return altered ? value.text : value.value;
}
