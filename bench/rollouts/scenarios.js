const wave = (second, period) => Math.sin((2 * Math.PI * second) / period);
const bug = 'handler throws';

export const BROKEN = {
  'The page that reads the flag fails': { bug: 'page throws' },
  'The request after it fails': { bug },
  'The page fails, and 3% of visitors meet it': { bug: 'page throws', meetsTheFlag: 0.03 },
  'The request after it fails, and 3% of visitors meet it': { bug, meetsTheFlag: 0.03 },
  'The form posts to a 404': { bug: 'posts to a 404' },
  'The page redirects to itself': { bug: 'redirects to itself' },
  'The form is always refused': { bug: 'always refused' },
  'With a goal: the form comes back with 200': { bug: 'comes back with 200', hasGoal: true },
  'It fails for a fifth of visitors': { bug, failsFor: 0.2 },
  'It fails in one variant of three': { bug, variant: 'b' },
  'It fails, among 300 users': { bug, users: 300 },
  'It fails, with 10 visitors an hour and an uptime check each minute': {
    bug,
    perHour: 10,
    bot: { path: '/checkout', every: 60 },
  },
  'It fails, with everyone behind one address': { bug, addresses: 1 },
  'A new page fails': { bug: 'page throws', addition: 'page' },
};

export const HARMLESS = {
  'Drift: traffic and errors rise and fall, by 3 and 10 times': {
    load: (second) => 1 + wave(second, 9000) / 2,
    errorRate: (second) => 0.005 * 10 ** (wave(second, 5000) / 2),
  },
  'A bot that fails every 2 seconds': { bot: { path: '/checkout?broken=1', every: 2 } },
  'A shared outage: everything fails for 5 minutes of each hour': {
    errorRate: (second) => (second % 3600 >= 1800 && second % 3600 < 2100 ? 1 : 0.005),
  },
  '50 chosen ids from one address': { chosenIdsFrom: 1 },
  'A new page with no old one': { addition: 'page' },
  'Everyone behind one address': { addresses: 1 },
  'A new route in place of an old one': { addition: 'route' },
  'A new form with no old one': { addition: 'form' },
  'A new page, in an app where 2% of requests fail': { addition: 'page', errorRate: () => 0.02 },
  '1,500 users in all': { users: 1500 },
  'With a goal': { hasGoal: true },
};

/** Where the monitor is known to fall short. */
export const LIMITS = {
  'It fails for a twentieth of visitors': { bug, failsFor: 0.05 },
  'With no goal: the form comes back with 200': { bug: 'comes back with 200' },
  'With a goal: it comes back for half of visitors': {
    bug: 'comes back with 200',
    failsFor: 0.5,
    hasGoal: true,
  },
  'The page is twice as slow': { bug: 'twice as slow' },
  'Harmless, but the form refuses twice as many': { strictness: 2 },
  'Harmless, with 50 chosen ids from ten addresses': { chosenIdsFrom: 10 },
};
