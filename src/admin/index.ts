export type { AdminNotice, AdminRole, AdminRouterOptions } from './options';
export { adminRouter } from './router';
