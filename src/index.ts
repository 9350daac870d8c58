export { featureContext, featureMiddleware } from './express/middleware';
export type { FeatureCookieOptions, FeatureMiddlewareOptions } from './express/options';
export { createPreviewLink, type PreviewLinkOptions } from './express/create-preview-link';
export type { PreviewRouterOptions } from './express/preview-pages';
export { previewRouter } from './express/preview-router';
export { requireFeature, type RequireFeatureOptions } from './express/require-feature';
export type { Change, ChangeOptions, HistoryOptions, RuleInput } from './features/change';
export { createFeatures } from './features/create-features';
export type {
  ChangeEvent,
  EvaluationEvent,
  Explanation,
  FeatureName,
  FeatureRegistry,
  Features,
  FeatureSet,
  FeaturesOptions,
  GateOptions,
  Status,
} from './features/types';
export type { Context, CustomFilter, FilterContext } from './rules/context';
export { fileStore } from './stores/file';
export { memoryStore } from './stores/memory';
export type { Store } from './stores/store';
export { ConfigError, ConflictError, FeatureDisabledError, FeaturesError } from './support/errors';
export type { ConfigProblem, ErrorCode } from './support/errors';
export { addFeatureHelpers } from './templates/helpers';
