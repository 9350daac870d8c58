// Runs the project's own tsc on files that have not been written yet. TypeScript 7 has no API for
// that, so it runs in a mirror of the project. The mirror has copies of those files, and links to the rest.
import { spawnSync } from 'node:child_process';
import * as fs from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { dirname, join, relative, resolve } from 'node:path';
import { createFilesMatcher, parseTsconfig, type TsConfigJsonResolved } from 'get-tsconfig';
import { foldersUpFrom, isInside, manifestIn } from '../../codemod/files';
import type { SourceFile } from '../../codemod/types';

const PROJECT_FILES = ['package.json', 'tsconfig.json', 'node_modules', '.git'];
const DIAGNOSTIC = /^(?:(.+)\((\d+),(\d+)\): )?error (TS\d+): (.*)$/gm;

export interface Diagnostic {
  path: string;
  line: number;
  column: number;
  code: string;
  message: string;
}

/** Gives the project's errors, as if these files had this text. Throws `CompilerFailure`. */
export type Compile = (files: readonly SourceFile[]) => Diagnostic[];

/** The compiler ran, and checked nothing. */
export class CompilerFailure extends Error {}

function settingsIn(tsconfig: string): TsConfigJsonResolved {
  try {
    return parseTsconfig(tsconfig);
  } catch {
    // If it is used, the compiler will say what is wrong with it.
    return { include: [] };
  }
}

/** The nearest, and any further up that include the file. */
export function tsconfigsFor(file: string): string[] {
  return foldersUpFrom(dirname(file))
    .map((folder) => join(folder, 'tsconfig.json'))
    .filter(fs.existsSync)
    .filter((path, at) => at === 0 || createFilesMatcher({ path, config: settingsIn(path) })(file));
}

export function tscFor(tsconfig: string): string | undefined {
  try {
    const folder = dirname(createRequire(tsconfig).resolve('typescript/package.json'));
    return join(folder, (manifestIn(folder).bin as { tsc: string }).tsc);
  } catch {
    return undefined;
  }
}

/** A tsconfig that only lists others checks nothing itself, so those stand in for it. */
function projectsOf(tsconfig: string): string[] {
  const { references = [], files, include } = settingsIn(tsconfig);
  const others = references
    .map(({ path }) => resolve(dirname(tsconfig), path))
    .map((path) => (path.endsWith('.json') ? path : join(path, 'tsconfig.json')));
  return files?.length === 0 && !include?.length && others.length > 0 ? others : [tsconfig];
}

/** Only the files in `changing` can be given another text. */
export function withCompiler(
  tsc: string,
  tsconfig: string,
  changing: readonly SourceFile[],
  work: (compile: Compile) => void,
): void {
  const isProject = (folder: string): boolean =>
    PROJECT_FILES.some((name) => fs.existsSync(join(folder, name)));
  const top = foldersUpFrom(dirname(tsconfig)).findLast(isProject)!;
  const scratch = fs.realpathSync(fs.mkdtempSync(join(tmpdir(), 'features-retire-')));
  const mirrored = (path: string): string => join(scratch, 'project', relative(top, path));
  const projects = projectsOf(tsconfig);
  const copied = [...changing.map(({ path }) => path), ...projects];

  function mirror(folder: string): void {
    fs.mkdirSync(mirrored(folder));
    for (const entry of fs.readdirSync(folder, { withFileTypes: true })) {
      const path = join(folder, entry.name);
      if (path === scratch || !fs.existsSync(path)) continue;
      const [target, isCopied] = [fs.realpathSync(path), copied.some((it) => isInside(it, path))];
      const leadsWithin = target !== path && isInside(target, top);
      if (entry.isDirectory() && isCopied) mirror(path);
      // Windows lets anyone link a folder, but not a file.
      else if (fs.statSync(path).isFile() && (isCopied || process.platform === 'win32'))
        fs.writeFileSync(mirrored(path), fs.readFileSync(path));
      else fs.symlinkSync(leadsWithin ? mirrored(target) : target, mirrored(path), 'junction');
    }
  }

  function run(project: string, index: number): Diagnostic[] {
    // What the first run learns makes the next ones quick.
    const memory = ['--incremental', '--tsBuildInfoFile', join(scratch, `${index}.tsbuildinfo`)];
    const args = [tsc, '-p', mirrored(project), '--noEmit', '--pretty', 'false', ...memory];
    const options = { cwd: mirrored(top), encoding: 'utf8', maxBuffer: Infinity } as const;
    const { status, stdout, stderr } = spawnSync(process.execPath, args, options);
    const errors = [...stdout.matchAll(DIAGNOSTIC)].map(([, file, line, column, code, text]) => ({
      path: file ? resolve(top, file) : project,
      line: Number(line ?? 1),
      column: Number(column ?? 1),
      code: code!,
      message: text!.replaceAll(mirrored(top), top).trim(),
    }));
    // After an error in its settings, tsc does not go on to the types.
    const setting = errors.find(({ path }) => path.endsWith('.json'));
    if (setting || (status !== 0 && errors.length === 0))
      throw new CompilerFailure(setting?.message ?? (stderr + stdout).trim().split('\n')[0]);
    return errors;
  }

  try {
    mirror(top);
    work((files) => {
      for (const { path, text } of files) fs.writeFileSync(mirrored(path), text);
      return projects.flatMap(run);
    });
  } finally {
    fs.rmSync(scratch, { recursive: true, force: true });
  }
}
