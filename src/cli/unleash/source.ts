// Reads either of Unleash's formats: the body of /api/client/features, or an export.
import * as v from 'valibot';
import { isObject } from '../../support/arguments';
import { groupBy } from '../../support/group-by';
import { joinWords, quote } from '../../support/words';
import { CommandError } from '../command';
import { featureSchema, segmentSchema, type Feature, type Segment } from './schema';

type Row = Record<string, unknown>;

/** The features, as Unleash's clients would get them. */
export interface Source {
  /** Text in place of a feature says what is wrong with it. */
  features: Map<string, Feature | string>;
  /** A segment whose constraints are unknown has none, not an empty list. */
  segments: Map<Segment['id'], Segment>;
  isExport: boolean;
}

const rows = (value: unknown): Row[] => (Array.isArray(value) ? value.filter(isObject) : []);

export function readSource(data: unknown, file: string, environment?: string): Source {
  if (!isObject(data) || !Array.isArray(data.features)) {
    const fix = 'Give it the body of /api/client/features, or an export.';
    throw new CommandError(`${file} has no "features" list, so it is not from Unleash. ${fix}`);
  }
  const isExport = 'featureStrategies' in data;
  const served = isObject(data.query) ? data.query.environment : undefined;
  if (!isExport && environment !== undefined && environment !== served) {
    throw new CommandError(
      `${file} holds the one environment that its token was for, so leave out --env.`,
    );
  }
  const features: Source['features'] = new Map();
  const given = isExport ? joinExport(data, file, environment) : (data.features as unknown[]);
  for (const [index, row] of given.entries()) {
    const name = isObject(row) && typeof row.name === 'string' ? row.name : `features[${index}]`;
    const { output, issues } = v.safeParse(featureSchema, row);
    const mistake = issues && `${v.getDotPath(issues[0]) ?? 'it'}: ${issues[0].message}`;
    features.set(name, mistake ?? (output as Feature));
  }

  const segments: Source['segments'] = new Map();
  for (const row of rows(data.segments)) {
    // An export names its segments and leaves their constraints out.
    const { success, output } = v.safeParse(
      segmentSchema,
      isExport ? row : { constraints: [], ...row },
    );
    if (success) segments.set(output.id, output);
  }
  return { features, segments, isExport };
}

/** An export keeps each part of a feature in a table of its own. */
function joinExport(data: Row, file: string, wanted: string | undefined): Row[] {
  const environment = chooseEnvironment(rows(data.featureEnvironments), file, wanted);
  const inEnvironment = (table: unknown): Map<unknown, Row[]> =>
    groupBy(
      rows(table).filter((row) => (row.environment ?? environment) === environment),
      (row) => row.featureName,
    );
  const states = inEnvironment(data.featureEnvironments);
  const strategies = inEnvironment(data.featureStrategies);
  const dependencies = groupBy(rows(data.dependencies), (row) => row.feature);
  const segmentLinks = groupBy(rows(data.featureStrategySegments), (row) => row.featureStrategyId);

  return rows(data.features).map((feature) => {
    const [state] = states.get(feature.name) ?? [];
    const own = strategies.get(feature.name) ?? [];
    return {
      ...feature,
      enabled: feature.archived ? false : (state?.enabled ?? false),
      variants: state?.variants ?? feature.variants,
      dependencies: dependencies.get(feature.name)?.flatMap((row) => row.dependencies),
      strategies: own
        .toSorted((a, b) => Number(a.sortOrder ?? 0) - Number(b.sortOrder ?? 0))
        .map((row) => ({
          ...row,
          name: row.strategyName ?? row.name,
          segments: segmentLinks.get(row.id)?.map((link) => link.segmentId) ?? row.segments,
        })),
    };
  });
}

function chooseEnvironment(states: Row[], file: string, wanted: string | undefined): unknown {
  const names = [...new Set(states.map((row) => row.environment))].filter(
    (name) => typeof name === 'string',
  );
  if (wanted === undefined ? names.length <= 1 : names.includes(wanted)) return wanted ?? names[0];
  const has = joinWords(names.map(quote), 'and') || 'none';
  throw new CommandError(`Choose an environment with --env. ${file} has ${has}.`);
}
