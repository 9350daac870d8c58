import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { createFeatures } from 'express-features';
import UnleashClient from 'unleash-client/lib/client';
import { defaultStrategies, Strategy } from 'unleash-client/lib/strategy';
import { cli } from '../support/cli';
import { tempFolder } from '../support/flags';
import { payload, unleashContext } from './unleash-arbitraries';

/** The real client's evaluator, fed from memory. */
function clientFor({ features, segments }) {
  const repository = {
    getToggle: (name) => features.find((feature) => feature.name === name),
    getSegment: (id) => segments.find((segment) => segment.id === id),
  };
  return new UnleashClient(repository, [...defaultStrategies, new Strategy('custom', true)]);
}

/** Unleash's answer, and whether it had to roll dice for it, which nothing could match. */
function ask(question) {
  const { random } = Math;
  let isRandom = false;
  // A spy of Jest's would take longer than the question.
  Math.random = () => ((isRandom = true), random());
  try {
    return { answer: question(), isRandom };
  } finally {
    Math.random = random;
  }
}

function ourContext({ userId, sessionId, remoteAddress, currentTime, properties }) {
  const user = userId && { id: userId };
  return {
    user,
    visitorId: sessionId,
    ip: remoteAddress,
    now: currentTime,
    attributes: properties,
  };
}

it("gives the real client's answers, or fewer yeses for a flag that it reports", async () => {
  const folder = tempFolder();
  const [input, output] = [join(folder, 'unleash.json'), join(folder, 'features.yml')];
  const seen = { on: 0, off: 0, variant: 0, reported: 0 };

  const property = fc.asyncProperty(
    payload,
    fc.array(unleashContext, { minLength: 12, maxLength: 12 }),
    async (data, contexts) => {
      writeFileSync(input, JSON.stringify(data));
      const { stdout, stderr } = await cli('import', 'unleash', input);
      writeFileSync(output, stdout);
      const features = createFeatures({ config: output, watch: false, strict: true });
      features.on('problem', () => {});
      const client = clientFor(JSON.parse(JSON.stringify(data)));

      for (const context of contexts) {
        // With only an address, Unleash picks a variant by it. docs/reference/unleash.md lists that difference.
        if (!context.userId && !context.sessionId && context.remoteAddress) context.sessionId = 's';
        const set = features.evaluate(ourContext(context));
        for (const { name } of data.features) {
          const { answer: isOn, isRandom } = ask(() =>
            client.isEnabled(name, context, () => false),
          );
          if (isRandom) continue;
          if (
            stderr
              .split('\n')
              .some((line) => line.startsWith(`${name}: `) && !line.includes('as in Unleash'))
          ) {
            seen.reported++;
            expect([name, set.has(name) && !isOn]).toEqual([name, false]);
            continue;
          }
          seen[isOn ? 'on' : 'off']++;
          expect([name, set.has(name)]).toEqual([name, isOn]);

          const { answer: variant, isRandom: isRandomVariant } = ask(() =>
            client.getVariant(name, context),
          );
          if (isRandomVariant) continue;
          if (variant.enabled) seen.variant++;
          const expected = variant.enabled
            ? [variant.name, variant.payload?.value]
            : [undefined, undefined];
          expect([name, set.variant(name), set.value(name)]).toEqual([name, ...expected]);
        }
      }
    },
  );
  const numRuns = Number(process.env.RUNS ?? 250);
  await fc.assert(property, { seed: 20270301, numRuns });
  for (const count of Object.values(seen)) expect(count).toBeGreaterThan(numRuns * 1.25);
}, 600_000);
