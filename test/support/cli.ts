import { main } from '../../src/cli/main';

export async function cli(...args) {
  const result = { stdout: '', stderr: '' };
  const code = await main(args, {
    out: (text) => (result.stdout += text),
    err: (text) => (result.stderr += text),
  });
  return { ...result, code };
}
