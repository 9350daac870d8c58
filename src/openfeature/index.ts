export { ofrepRouter, type OfrepRouterOptions } from './ofrep';
export { FeaturesProvider } from './provider';
