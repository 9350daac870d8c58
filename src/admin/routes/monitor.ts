// Usage and rollouts: as JSON, and as parts of a flag's page.
import type { Rollout } from '../../evaluation/types';
import { goalsOf, isActive, recentRollout } from '../../features/history/rollout-entry';
import type { Settings } from '../../monitor/rollouts/plan';
import { durationInWords } from '../../rules/time';
import type { AdminRequest } from '../request/admin-request';
import { chartOf, lastReadInWords } from '../describe/charts';
import { checkKeys } from '../request/json-keys';
import { ifAvailable, needed, wantedBy, type Order } from '../monitoring';
import { propose } from '../editing/proposals';
import { changeOptions } from './edit';

const SETTINGS = ['goal', 'steps', 'every', 'visitors', 'of', 'by'] satisfies (keyof Settings)[];
const CHART_DAYS = [2, 7, 30];

export async function sendUsage({ monitor, flag, res }: AdminRequest): Promise<void> {
  res.json(await needed(monitor).usage(flag.name));
}

export async function sendRollout({ monitor, flag, res }: AdminRequest): Promise<void> {
  res.json(await needed(monitor).rollouts.report(flag.name));
}

export const orderRollout = (action: Order['action']) =>
  async function order(request: AdminRequest): Promise<void> {
    const { flag, body, res } = request;
    const monitor = needed(request.monitor);
    const keys = action === 'start' ? SETTINGS : [];
    checkKeys(request, [...keys, 'comment', 'revision']);
    const settings = Object.fromEntries(keys.map((key) => [key, body[key]])) as Settings;
    const options = changeOptions(request);
    if (request.role === 'editor') {
      return void res.json(
        await monitor.rollouts.submit(flag.name, action, { ...settings, ...options }, (written) =>
          request.announce(written),
        ),
      );
    }
    const wanted: Order = action === 'start' ? { action, settings } : { action };
    res
      .status(202)
      .json(await propose(request, options, () => wantedBy(monitor, flag.name, wanted, options)));
  };

export function usageOnPage(request: AdminRequest): Promise<object | undefined> {
  const days =
    CHART_DAYS.find((count) => String(count) === request.param('days')) ?? CHART_DAYS[0]!;
  return ifAvailable(request.monitor, async (monitor) => {
    await monitor.flush();
    const { hours, routes, lastRead, choices } = await monitor.reader.usage(request.flag.name);
    return {
      chart: chartOf(hours, days * 24),
      lastRead: lastReadInWords(Date.parse(lastRead ?? '')),
      hasReads: hours.length > 0,
      routes,
      choices,
      days,
      ranges: CHART_DAYS,
    };
  });
}

export async function rolloutOnPage({
  monitor,
  engine,
  flag,
}: AdminRequest): Promise<object | undefined> {
  const entry = monitor && recentRollout(engine, flag.name);
  if (!entry) return undefined;
  const report = await ifAvailable(monitor, ({ rollouts }) => rollouts.report(flag.name));
  const waiting = entry.state === 'running' ? 'It waits for the store.' : entry.reason;
  const rollout: Rollout = report ?? { ...entry, reason: waiting };
  const steps = rollout.steps.filter((step) => step > (entry.from ?? 0));
  return {
    ...rollout,
    steps: [...new Set([...steps, rollout.percentage])].sort((a, b) => a - b),
    every: durationInWords(entry.every),
    visitors: entry.visitors,
    goals: goalsOf(entry),
    isActive: isActive(rollout),
  };
}
