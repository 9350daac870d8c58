import { readFileSync } from 'node:fs';
import { parseYaml } from '../config/parse/parse-yaml';
import { decode } from '../config/parse/decode';
import { messageOf } from '../support/errors';
import { checkRoomFor, costOfJson } from '../support/heap';
import { asJson, EXIT, CommandError, type AddCommand } from './command';
import type { Options } from './options';
import { convert } from './unleash/convert';
import { printYaml } from './unleash/print';
import { readSource } from './unleash/source';

const STANDARD_INPUT = 0;
/** An export is parsed, converted and checked. */
const COPIES = 4;

export const addImport: AddCommand = (program, session) => {
  program
    .command('import')
    .description("convert another system's flags")
    .command('unleash')
    .description("print a config that gives the same answers as Unleash's flags")
    .argument('<file>', 'the body of /api/client/features, or an export; - for standard input')
    .option('--env <name>', 'which environment, for an export that has several')
    .addHelpText('after', '\nExample:\n  express-features import unleash flags.json > features.yml')
    .action((file: string, { json, env }: Options) => {
      const result = convert(readSource(readData(file), file, env));
      const { config, notes } = result;
      session.out(json ? asJson({ ...config, notes }) : printYaml(result));
      for (const { flag, message } of notes) session.err(`${flag}: ${message}\n`);
      if (notes.some(({ lost }) => lost)) session.exitCode = EXIT.findings;
    });
};

function readData(file: string): unknown {
  let bytes: Buffer;
  try {
    bytes = readFileSync(file === '-' ? STANDARD_INPUT : file);
  } catch (cause) {
    throw new CommandError(`${file} can't be read (${messageOf(cause)}).`, { cause });
  }
  const { text, problems } = decode(bytes, file);
  checkRoomFor(costOfJson(text) * COPIES, file);
  try {
    return /^\s*[{[]/.test(text) ? JSON.parse(text) : (parseYaml(text, problems)?.toJS() ?? null);
  } catch (cause) {
    throw new CommandError(`${file} is neither JSON nor YAML: ${messageOf(cause)}`, { cause });
  }
}
