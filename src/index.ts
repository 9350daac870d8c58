import { createPreviewLink } from './previews/create-link';
import { featureContext, featureMiddleware } from './express/middleware';
import { previewRouter } from './previews/router';
import { requireFeature } from './express/guard/require-feature';
import { createFeatures } from './features/create-features';
import { fileStore } from './stores/file';
import { memoryStore } from './stores/memory';
import { ConfigError, ConflictError, FeatureDisabledError, FeaturesError } from './support/errors';
import { featureLocals } from './templates/locals';
import { addFeatureHelpers } from './templates/nunjucks';

export { addFeatureHelpers, createFeatures, featureContext, featureMiddleware, requireFeature };
export { createPreviewLink, featureLocals, fileStore, memoryStore, previewRouter };
export { ConfigError, ConflictError, FeatureDisabledError, FeaturesError };

/** For `import flags from 'express-features'`, once that is compiled to CommonJS. */
export default {
  addFeatureHelpers,
  createFeatures,
  createPreviewLink,
  featureContext,
  featureLocals,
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

export type { PreviewLinkOptions } from './previews/create-link';
export type { FeatureCookieOptions, FeatureMiddlewareOptions } from './express/options';
export type { PreviewRouterOptions } from './previews/options';
export type { RequireFeatureOptions } from './express/guard/require-feature';
export type { PreviewChoices } from './express/options';
export type { PreviewText } from './express/preview-text';
export type { Change, ChangeOptions, HistoryOptions, RuleInput } from './features/history/change';
export type {
  ChangeEvent,
  EvaluationEvent,
  Explanation,
  FeatureName,
  FeatureRegistry,
  FeatureSet,
} from './evaluation/types';
export type { Features, FeaturesOptions, GateOptions, Status } from './features/types';
export type { Context, CustomFilter, FilterContext } from './rules/context/types';
export type { Store } from './stores/store';
export type { ConfigProblem, ErrorCode } from './support/errors';
