// What the user should look at, although it does not keep the flag in the config.
import { relative } from 'node:path';
import { environmentsIn } from '../../codemod/config';
import { nunjucks } from '../../codemod/nunjucks';
import { languageOf } from '../../codemod/scan';
import { script } from '../../codemod/script';
import { stemOf } from '../../codemod/script/modules';
import type { Note, Retirement } from '../../codemod/types';
import type { Engine } from '../../features/engine';
import { fold, quote } from '../../support/words';
import { constantAnswer } from '../constant-answer';
import { overriddenIn } from '../open';
import type { ConfigSource } from '../project';
import { noteAtEntry } from './entry';
import { isChanged, type Rewritten } from './type-check';

const TEST_FILE = /(^|[/\\._-])(_*tests?_*|specs?|e2e|cy)[/\\.]/;
/** What comes before the name of a template, or of a module. */
const LOADS = new Map([
  [nunjucks, String.raw`render\w*\(|include|extends|import|from`],
  [script, String.raw`require\(|import\(?|from`],
]);

/** Warns of each place where the flag is not yet on the side that is kept. */
export function configHints(
  config: ConfigSource,
  live: Engine | undefined,
  flag: Retirement,
): Note[] {
  const { name, on, variant } = flag;
  const [base, ...others] = config.configs.map(({ flags }) => flags.get(name)!);
  const stored = overriddenIn(live).get(name);
  const storeEnvironment = live?.lastChange(name)?.fingerprint?.environment ?? live?.environment;
  // An override wins over the file. Another environment with its own rule may have its own store.
  const elsewhere = environmentsIn(config.text).flatMap((environment, index) => {
    const isOverridden = stored && fold(environment) === fold(storeEnvironment!);
    const rule = others[index]!;
    return isOverridden || rule.source === 'file'
      ? []
      : { where: `in ${quote(environment)}`, rule };
  });
  const places = stored
    ? [...elsewhere, { where: 'in the store', rule: stored }]
    : [{ where: others.length > 0 ? 'by default' : 'in the config', rule: base! }, ...elsewhere];
  const side = on ? 'on' : 'off';
  const messages = places.flatMap(({ where, rule }) => {
    const variants = rule.variants?.filter((it) => it.weight > 0 || it.name === variant?.name);
    const now =
      constantAnswer({ ...rule, variants }, config.filters) ?? 'not the same for everyone';
    if (now === side) return [];
    return `Warning: ${where}, ${quote(name)} is ${now}, so --${side} changes what some visitors get. Turn it ${side} there first, or check that you mean this.`;
  });
  if (stored)
    messages.push(`The store has an override for it. Once this is deployed, run "reset ${name}".`);
  if (base!.client)
    messages.push(
      'The flag is marked "client", so check for browser code that reads it. If it is the last one, remove featureClasses() too.',
    );
  return messages.map((message) => noteAtEntry(config, name, message));
}

/** The templates and modules that the rewrites have left with no user. Tests don't count as users. */
export function orphanHints(all: readonly Rewritten[], root: string): Note[] {
  const files = all.filter(({ path }) => !TEST_FILE.test(relative(root, path)));
  const changed = files.filter(isChanged);
  const message =
    'Nothing renders or imports this any more. Delete it with its tests, unless it is loaded in some other way.';
  return files.flatMap(({ path, text }) => {
    const [loads, stem] = [LOADS.get(languageOf(path)), stemOf(path).replace(/[^\w-]/g, '.')];
    const loading = new RegExp(`(${loads})\\s*['"\`]([^'"\`]*/)?${stem}(/index)?(\\.\\w+)?['"\`]`);
    const wasLoaded = loads && changed.some(({ before }) => loading.test(before));
    const isOrphan = wasLoaded && !files.some((each) => loading.test(each.text));
    return isOrphan ? { path, text, offset: 0, message } : [];
  });
}
