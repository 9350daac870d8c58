import { parseTime } from '../../rules/time';
import { quote } from '../../support/words';
import { badRequest } from '../request/refusals';

const MINUTE = 60_000;
const DAY = 86_400_000;
const WALL_TIME = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d$/;
const OFFSET = /\d:\d\d(?::[\d.,]+)? *([+-])(\d\d):?(\d\d)?$/;

const FIXED = /^UTC([+-])(\d\d):(\d\d)$/;
/** Node lists these only by their old names. */
const RENAMED = [
  'Asia/Ho_Chi_Minh',
  'Asia/Kathmandu',
  'Asia/Kolkata',
  'Asia/Yangon',
  'Europe/Kyiv',
];

export const zoneNames = (): string[] => [
  'UTC',
  ...[...Intl.supportedValuesOf('timeZone'), ...RENAMED].sort(),
];

/** Minutes ahead of UTC, from a match of a sign, hours and minutes. */
function offsetIn(match: RegExpExecArray | null): number | undefined {
  const [, sign, hours, minutes = 0] = match ?? [];
  return sign ? Number(`${sign}1`) * (Number(hours) * 60 + Number(minutes)) : undefined;
}

/** A named time zone, or `UTC-05:00`. A wall time is what its clocks show, like `2027-01-05T09:00`. */
export class Zone {
  readonly #offsetAt: (time: number) => number;

  /** Throws a `RangeError` for an unknown name. */
  constructor(readonly name: string) {
    const fixed = offsetIn(FIXED.exec(name));
    const timeZone = fixed === undefined ? name : 'UTC';
    const names = new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' });
    this.#offsetAt = (time) =>
      fixed ?? offsetIn(/GMT([+-])(\d\d):(\d\d)/.exec(names.format(time))) ?? 0;
  }

  static find(name: string): Zone | undefined {
    try {
      return new Zone(name);
    } catch {
      return undefined;
    }
  }

  /** Such as "New York". */
  get label(): string {
    return this.name.replace(/^.*\//, '').replaceAll('_', ' ');
  }

  wallTime(time: number): string {
    return wallTimeAt(time, this.#offsetAt(time));
  }

  /** Such as "5 Jan 2027 09:00 New York". In the hour that comes twice, it says which. */
  format(time: number): string {
    const wall = this.wallTime(time);
    const which =
      this.#offsetsFor(wall).length > 1 ? ` (UTC${formatOffset(this.#offsetAt(time))})` : '';
    return `${dateOf(wall)} ${wall.slice(-5)} ${this.label}${which}`;
  }

  formatDate(time: number): string {
    return dateOf(this.wallTime(time));
  }

  /** `format` for a time in a rule. One that was written for another zone shows that time too. */
  formatTyped(text: string): string {
    const [time, typedIn] = [parseTime(text)!, this.zoneOf(text)];
    if (typedIn === this) return this.format(time);
    return `${this.format(time)} (${typedIn.format(time).replace(`${this.formatDate(time)} `, '')})`;
  }

  /** This zone, unless a time in a rule has an offset that this zone does not have then. */
  zoneOf(text: string): Zone {
    const offset = offsetIn(OFFSET.exec(text));
    const isOurs = offset === undefined || offset === this.#offsetAt(parseTime(text)!);
    return isOurs ? this : new Zone(`UTC${formatOffset(offset)}`);
  }

  /** A wall time with its offset, as a rule keeps it. Of one that comes twice, the first. */
  toIso(wall: string): string {
    if (!WALL_TIME.test(wall) || parseTime(wall) === undefined) {
      throw badRequest(`${quote(wall)} is not a date and a time, like 2027-01-05 09:00.`);
    }
    const [offset] = this.#offsetsFor(wall);
    if (offset !== undefined)
      return wall.replace(' ', 'T') + (offset === 0 ? 'Z' : formatOffset(offset));
    throw badRequest(
      `There is no ${wall.slice(-5)} on ${dateOf(wall)} in ${this.label}, because the clocks go forward then. Choose another time.`,
    );
  }

  /** The offsets at which the clocks show this: none when they skip it, two when they repeat it. */
  #offsetsFor(wall: string): number[] {
    const asUtc = parseTime(wall) ?? 0;
    const near = new Set([this.#offsetAt(asUtc - DAY), this.#offsetAt(asUtc + DAY)]);
    return [...near].filter((offset) => this.#offsetAt(asUtc - offset * MINUTE) === offset);
  }
}

function wallTimeAt(time: number, offset: number): string {
  return new Date(time + offset * MINUTE).toISOString().slice(0, -8);
}

/** Such as "5 Jan 2027". */
function dateOf(wall: string): string {
  return new Date(`${wall.replace(' ', 'T')}Z`).toUTCString().slice(5, -13).replace(/^0/, '');
}

/** Such as `-05:00`. */
function formatOffset(offset: number): string {
  return (offset < 0 ? '-' : '+') + wallTimeAt(0, Math.abs(offset)).slice(-5);
}
