import express, { type Request, type Router } from 'express';
import type { Features } from 'express-features';
import type { Monitor, Rollout } from 'express-features/monitor';
import { memberOf } from './accounts';
import { sendVisitors } from './visitors';

const TRIALS = [
  { name: 'quick_search', title: 'Quick search', about: 'It works.' },
  {
    name: 'reservations',
    title: 'Reservations',
    about: 'Its form looks fine, but sending it fails.',
  },
];

/** The socket's own address, so that no header can send the visitors anywhere else. */
function ownOrigin({ socket: { localAddress = '', localPort } }: Request): string {
  return `http://${localAddress.includes(':') ? `[${localAddress}]` : localAddress}:${localPort}`;
}

/** Two features, and a page that rolls both out to simulated visitors. */
export function rolloutDemo(features: Features, monitor: Monitor): Router {
  let isSending = false;
  const rollouts = (): Promise<(Rollout | null)[]> =>
    Promise.all(TRIALS.map(({ name }) => monitor.rollout(name)));
  const isOver = async (): Promise<boolean> =>
    (await rollouts()).every((rollout) => rollout?.state !== 'running');

  async function start(author: string): Promise<void> {
    for (const { name } of TRIALS) {
      await features.reset(name, { author, comment: 'For the simulated visitors.' });
      await monitor.startRollout(name, { steps: [5, 25, 50, 100], every: '5s', author });
    }
  }

  return express
    .Router()
    .get('/search', (req, res) => {
      res.json({ engine: req.features.has('quick_search') ? 'quick' : 'old' });
    })
    .get('/reserve', (req, res) => {
      const pickUp = req.features.has('reservations') ? 'locker' : 'desk';
      res.render('reserve.njk', { title: 'Reserve a book', pickUp });
    })
    .post('/reserve', express.urlencoded({ extended: false }), (req, res) => {
      // The planted bug. Like most real ones, it is in a handler that never reads the flag.
      const { pickUp } = (req.body ?? {}) as { pickUp?: string };
      if (pickUp === 'locker') res.status(500).send('The lockers are not answering.');
      else res.render('reserve.njk', { title: 'Your book is reserved' });
    })
    .get('/rollouts', async (_req, res) => {
      const found = await rollouts();
      const trials = TRIALS.map((trial, index) => ({ ...trial, rollout: found[index] }));
      if (isSending) res.set('Refresh', '1');
      res.render('rollouts.njk', { title: 'Rollouts', trials, isSending });
    })
    .post('/rollouts', async (req, res) => {
      const user = memberOf(req);
      if (user?.dashboard !== 'editor') return void res.status(403).send('This needs an editor.');
      if (!isSending) {
        isSending = true;
        const origin = ownOrigin(req);
        const started = start(user.id);
        void started
          .then(() => sendVisitors(origin, isOver))
          .catch((error: unknown) => console.error('The simulated visitors have stopped.', error))
          .finally(() => (isSending = false));
        await started;
      }
      res.redirect(303, '/rollouts');
    });
}
