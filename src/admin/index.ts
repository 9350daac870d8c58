export type { AdminRole, AdminRouterOptions } from './options';
export { adminRouter } from './router';
