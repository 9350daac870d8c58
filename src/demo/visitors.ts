import { setTimeout as sleep } from 'node:timers/promises';

const MOST_VISITORS = 5000;
const MOST_MS = 50_000;
const BETWEEN_VISITORS_MS = 8;

/** Searches, opens the reservation form and sends it, keeping cookies as a browser does. */
async function visit(origin: string, number: number): Promise<void> {
  const cookies = new Map([['features_visitor', `simulated-${number}`]]);
  async function open(path: string, form?: Record<string, string>): Promise<string> {
    const response = await fetch(origin + path, {
      ...(form && { method: 'POST', body: new URLSearchParams(form) }),
      headers: {
        Cookie: [...cookies].map((pair) => pair.join('=')).join('; '),
        // From the range that is kept for benchmarks. It is only a label: nothing is sent there.
        'X-Forwarded-For': `198.18.${number >> 8}.${number & 255}`,
      },
      signal: AbortSignal.timeout(5000),
    });
    for (const cookie of response.headers.getSetCookie()) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(cookie)!;
      cookies.set(name!, value!);
    }
    return response.text();
  }
  await open('/search');
  const [, pickUp = ''] = /name="pickUp" value="(\w+)"/.exec(await open('/reserve')) ?? [];
  await open('/reserve', { pickUp });
}

/** Sends simulated visitors, until `isOver` or a limit on their count and time. */
export async function sendVisitors(origin: string, isOver: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + MOST_MS;
  for (let number = 0; number < MOST_VISITORS && Date.now() < deadline; number++) {
    if (number % 50 === 0 && (await isOver())) return;
    await visit(origin, number);
    await sleep(BETWEEN_VISITORS_MS);
  }
}
