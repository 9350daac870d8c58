import { setTimeout as sleep } from 'node:timers/promises';

const MOST_VISITORS = 5000;
const MOST_MS = 50_000;
const BETWEEN_VISITORS_MS = 8;

/** Has simulated visitors open these URLs, until `isOver` or a limit on their count and time. */
export async function sendVisitors(urls: string[], isOver: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + MOST_MS;
  for (let visitor = 0; visitor < MOST_VISITORS && Date.now() < deadline; visitor++) {
    if (visitor % 50 === 0 && (await isOver())) return;
    const headers = {
      Cookie: `features_visitor=simulated-${visitor}`,
      // From the range that is kept for benchmarks. It is only a label: nothing is sent there.
      'X-Forwarded-For': `198.18.${visitor >> 8}.${visitor & 255}`,
    };
    for (const url of urls) {
      await (await fetch(url, { headers, signal: AbortSignal.timeout(5000) })).arrayBuffer();
    }
    await sleep(BETWEEN_VISITORS_MS);
  }
}
