import { createPreviewLink } from './express/create-preview-link';
import { featureContext, featureMiddleware } from './express/middleware';
import { previewRouter } from './express/preview-router';
import { requireFeature } from './express/require-feature';
import { createFeatures } from './features/create-features';
import { fileStore } from './stores/file';
import { memoryStore } from './stores/memory';
import { ConfigError, ConflictError, FeatureDisabledError, FeaturesError } from './support/errors';
import { addFeatureHelpers } from './templates/helpers';

export { addFeatureHelpers, createFeatures, featureContext, featureMiddleware, requireFeature };
export { createPreviewLink, fileStore, memoryStore, previewRouter };
export { ConfigError, ConflictError, FeatureDisabledError, FeaturesError };

/** For `import flags from 'express-features'`, once that is compiled to CommonJS. */
export default {
  addFeatureHelpers,
  createFeatures,
  createPreviewLink,
  featureContext,
  featureMiddleware,
  fileStore,
  memoryStore,
  previewRouter,
  requireFeature,
  ConfigError,
  ConflictError,
  FeatureDisabledError,
  FeaturesError,
};

export type { PreviewLinkOptions } from './express/create-preview-link';
export type { FeatureCookieOptions, FeatureMiddlewareOptions } from './express/options';
export type { PreviewRouterOptions } from './express/preview-pages';
export type { RequireFeatureOptions } from './express/require-feature';
export type { PreviewText } from './express/text';
export type { Change, ChangeOptions, HistoryOptions, RuleInput } from './features/change';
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
export type { Store } from './stores/store';
export type { ConfigProblem, ErrorCode } from './support/errors';
