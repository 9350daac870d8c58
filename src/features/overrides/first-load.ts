// Until the overrides are known, any flag that is not locked may have been killed, so it is off.
import type { Events } from '../../evaluation/events';
import type { Definitions } from '../../rules/flag';

const UNLOADED =
  'the overrides have not been loaded from the store or a backup, and one of them may be a kill. It is back as soon as they load.';

export function withAllOff({ flags, segments }: Definitions): Definitions {
  const off = new Map(flags);
  for (const [name, flag] of flags) if (!flag.locked) off.set(name, { ...flag, broken: UNLOADED });
  return { flags: off, segments, isUnloaded: true };
}

export const FIXES = {
  early: 'Write await features.ready() before evaluate() or any other read outside a request.',
  failed: `They are back as soon as the store can be read. To use the file's rules meanwhile, pass untilLoaded: 'file' to createFeatures.`,
};

/** Once for each fix, and a moment later, when the app has had time to listen. */
export function reportUnloaded(events: Events, fix: string): void {
  const describe = (): string =>
    `Flags that are not locked are off, because the store's overrides have not been loaded. ${fix}`;
  void Promise.resolve().then(() => events.reportOnce('NOT_READY', undefined, describe, fix));
}
