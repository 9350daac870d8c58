export { featureMonitor } from './monitor';
export type { Rollout } from '../evaluation/types';
export type { Monitor, MonitorOptions, RolloutOptions, Usage, UsageHour } from './types';
