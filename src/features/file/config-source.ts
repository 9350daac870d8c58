// A loaded flag has its variables filled in, so only the config itself still says `{ env: NAME }`.
import { fileURLToPath } from 'node:url';
import { configFile, readBytes } from '../../config/load';
import { decode } from '../../config/parse/decode';
import { fromObject } from '../../config/parse/from-object';
import { fromYaml } from '../../config/parse/from-yaml';
import { Problems } from '../../config/problems';
import { readSections, type Sections } from '../../config/read/read-sections';
import { isSection } from '../../config/sections';
import { ConfigError } from '../../support/errors';
import type { FeaturesOptions } from '../types';

/** Parses the config as it is now. `undefined` if it has been damaged since it was loaded. */
export type ConfigSource = () => Sections | undefined;

export function configSource(config: FeaturesOptions['config']): ConfigSource {
  const path = config instanceof URL ? fileURLToPath(config) : config;
  const file = typeof path === 'string' ? configFile(path) : undefined;
  function read(): Sections {
    if (file) {
      const { text, problems } = decode(readBytes(file), file.label);
      return readSections(fromYaml(text, problems), problems);
    }
    const problems = new Problems();
    const ours = Object.fromEntries(Object.entries(config).filter(([key]) => isSection(key)));
    return readSections(fromObject(ours, 'config', problems), problems);
  }
  return () => {
    try {
      return read();
    } catch (error) {
      if (error instanceof ConfigError) return undefined;
      throw error;
    }
  };
}
