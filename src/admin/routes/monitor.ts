// Usage and rollouts: as JSON, and as parts of a flag's page.
import type { Rollout } from '../../evaluation/types';
import { goalsOf, isActive, recentRollout } from '../../features/history/rollout-entry';
import type { Settings } from '../../monitor/rollouts/plan';
import { durationInWords } from '../../rules/time';
import type { Draft } from '../../stores/store';
import { chartOf, lastReadInWords } from '../describe/charts';
import { ifAvailable, requireMonitor, type RolloutOrder, type PendingChange } from '../monitoring';
import type { AdminRequest } from '../request/admin-request';
import { checkKeys } from '../request/json-keys';
import { changeOptions, propose } from './edit';

const SETTINGS = ['goal', 'steps', 'every', 'visitors', 'of', 'by'] satisfies (keyof Settings)[];
const CHART_DAYS = [2, 7, 30];

export async function sendUsage({ monitor, flag, res }: AdminRequest): Promise<void> {
  res.json(await requireMonitor(monitor).usage(flag.name));
}

export async function sendRollout({ monitor, flag, res }: AdminRequest): Promise<void> {
  res.json(await requireMonitor(monitor).rollouts.report(flag.name));
}

export const orderRollout =
  (action: RolloutOrder['action']) =>
  async (request: AdminRequest): Promise<void> => {
    const { flag, body } = request;
    const monitor = requireMonitor(request.monitor);
    const keys = action === 'start' ? SETTINGS : [];
    checkKeys(request, [...keys, 'comment', 'revision']);
    const order = { action, settings: Object.fromEntries(keys.map((key) => [key, body[key]])) };
    const options = changeOptions(request);
    const drafts = (): Draft[] => monitor.rollouts.drafts(flag.name, order, options);
    if (request.role !== 'editor') return propose(request, () => drafts()[0] as PendingChange);
    await request.write(options, drafts);
    await sendRollout(request);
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

export async function rolloutOnPage(request: AdminRequest): Promise<object | undefined> {
  const { monitor, engine, flag } = request;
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
