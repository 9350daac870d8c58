import { meaningsOf } from '../../rules/date-spellings';
import { parseTime, placeOfTime } from '../../rules/time';
import { offsetAt, offsetIn, offsetsFor } from '../../rules/time-zones';
import { joinWords, quote } from '../../support/words';
import { badRequest } from '../request/refusals';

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

/** A named time zone, or `UTC-05:00`. A wall time is what its clocks show, like `2027-01-05T09:00`. */
export class Zone {
  /** Such as `-05:00`, or empty for UTC. `undefined` for a named zone. */
  readonly #fixed: string | undefined;

  constructor(readonly name: string) {
    this.#fixed = /^(?:UTC|(?=[+-]))([+-]\d\d:\d\d|)$/.exec(name)?.[1];
  }

  static find(name: string): Zone | undefined {
    const zone = new Zone(name);
    return parseTime(zone.#placed('2000-01-01T12:00')) === undefined ? undefined : zone;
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
    const isRepeated = offsetsFor(this.name, parseTime(wall) ?? 0).length > 1;
    const which = isRepeated ? ` (UTC${formatOffset(this.#offsetAt(time))})` : '';
    return `${dateOf(wall)} ${wall.slice(-5)} ${this.label}${which}`;
  }

  formatDate(time: number): string {
    return dateOf(this.wallTime(time));
  }

  /** `format` for a time in a rule. One that was written for another zone is shown in that first. */
  formatTyped(text: string): string {
    const time = parseTime(text)!;
    const [asTyped, here] = [this.zoneOf(text).format(time), this.format(time)];
    return asTyped === here ? here : `${asTyped} (${here})`;
  }

  /** The zone that a time in a rule names. For an offset alone it is this one, if that fits. */
  zoneOf(text: string): Zone {
    const { offset = '', zone } = placeOfTime(text);
    if (zone) return new Zone(zone);
    const isOurs = !/^[+-]/.test(offset) || offsetIn(offset) === this.#offsetAt(parseTime(text)!);
    return isOurs ? this : new Zone(`UTC${formatOffset(offsetIn(offset))}`);
  }

  /** A date or time that was typed in this zone, as a rule keeps it. */
  inRule(typed: string): string {
    const meanings = meaningsOf(typed);
    const [text] = meanings;
    if (!text || meanings.length > 1 || text.startsWith('0')) {
      const example = meanings.length > 1 ? joinWords(meanings, 'or') : 'it like 2027-01-05 09:00';
      throw badRequest(
        `${quote(typed)} is not one clear date with a whole year. Write ${example}.`,
      );
    }
    const { offset, zone } = placeOfTime(text);
    if (offset ?? zone) return text;
    const placed = this.#placed(text.includes(':') ? text.replace(' ', 'T') : `${text}T00:00`);
    if (parseTime(placed) !== undefined) return placed;
    const wall = wallTimeAt(parseTime(text)!, 0);
    throw badRequest(
      `There is no ${wall.slice(-5)} on ${dateOf(wall)} in ${this.label}, because the clocks go forward then. Choose another time.`,
    );
  }

  #placed(wall: string): string {
    return wall + (this.#fixed === undefined ? `[${this.name}]` : this.#fixed || 'Z');
  }

  #offsetAt(time: number): number {
    return this.#fixed === undefined ? offsetAt(this.name, time) : offsetIn(this.#fixed);
  }
}

function wallTimeAt(time: number, offset: number): string {
  return new Date(time + offset * 60_000).toISOString().slice(0, -8);
}

/** Such as "5 Jan 2027". */
function dateOf(wall: string): string {
  return new Date(`${wall}Z`).toUTCString().slice(5, -13).replace(/^0/, '');
}

/** Such as `-05:00`. */
function formatOffset(offset: number): string {
  return (offset < 0 ? '-' : '+') + wallTimeAt(0, Math.abs(offset)).slice(-5);
}
