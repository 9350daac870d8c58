export { parseYaml } from '../parse/parse-yaml';
