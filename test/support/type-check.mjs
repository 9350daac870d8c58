// Like `tsc --listFiles`, but checks only the files that the tsconfig.json here includes.
// What they import from `src/` takes longer than they do, and `npm run lint` checks it already.
import { createRequire } from 'node:module';

// An `import` would first scan all of TypeScript for its exports.
const ts = createRequire(import.meta.url)('typescript');

const { config } = ts.readConfigFile('tsconfig.json', ts.sys.readFile);
const { fileNames, options, errors } = ts.parseJsonConfigFileContent(config, ts.sys, process.cwd());
const host = ts.createCompilerHost(options);
host.jsDocParsingMode = ts.JSDocParsingMode.ParseForTypeErrors;
const program = ts.createProgram(fileNames, options, host);

for (const name of fileNames) {
  errors.push(...ts.getPreEmitDiagnostics(program, program.getSourceFile(name)));
  console.log(name);
}
if (errors.length > 0) throw new Error(ts.formatDiagnostics(errors, host));
