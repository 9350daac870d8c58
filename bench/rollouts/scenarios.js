const wave = (second, period) => Math.sin((2 * Math.PI * second) / period);
const bug = 'handler throws';
const HOUR = 3600;
const SERVICE_WORKER = { 'sec-fetch-dest': 'empty' };
const isIn = (second, from, minutes) => second >= from && second < from + minutes * 60;
/** The home page and the form's page still work, so that visitors meet the flag. */
const outage = (from, minutes) => (second, req) =>
  isIn(second, from, minutes) && req.method === 'POST' ? 1 : 0.005;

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
  'It fails, with everyone behind one address': { bug, inOffice: 1 },
  'A new page fails': { bug: 'page throws', addition: 'page' },
  'A new route fails for a third of visitors': { bug, addition: 'route', failsFor: 1 / 3 },
  'It fails, and the error handler redirects': { bug, errorsRedirect: true },
  'It fails, among 400 users, nine in ten in one office': { bug, users: 400, inOffice: 0.9 },
  'It fails, and so does a beacon for everyone': { bug, everyoneLoads: 'beacon' },
  'It fails for those who have signed in on the way': { bug, signsIn: true },
  'It fails, in an app with its own visitor ids': {
    bug,
    middleware: { visitorId: (req) => req.get('x-person') },
  },
  'It begins to fail after an outage with over 2,000 victims': {
    bug,
    bugFrom: HOUR,
    load: (second) => (isIn(second, 600, 20) ? 30 : 1),
    errorRate: outage(600, 20),
  },
  'It fails, behind an outage of 12 hours': {
    bug,
    bugFrom: HOUR / 2,
    errorRate: outage(HOUR / 2, 720),
    perHour: 150,
  },
  'The page redirects on and on, to new URLs': { bug: 'redirects on and on' },
  'The form is refused before the monitor': { bug: 'refused before the monitor' },
  'The page is refused, behind a service worker': {
    bug: 'page is refused',
    headers: SERVICE_WORKER,
  },
  "The page's data call is refused": { bug: 'data call is refused', newPageLoads: 'data' },
  'The form hangs, and people wait for two hours': { bug: 'handler hangs', patience: 2 * HOUR },
  'A new route hangs for half of visitors': {
    bug: 'handler hangs',
    addition: 'route',
    failsFor: 0.5,
    patience: 30,
  },
};

export const HARMLESS = {
  'Drift: traffic and errors rise and fall, by 3 and 10 times': {
    load: (second) => 1 + wave(second, 9000) / 2,
    errorRate: (second) => 0.005 * 10 ** (wave(second, 5000) / 2),
  },
  'A bot that fails every 10 seconds': { bot: { path: '/checkout?broken=1', every: 10 } },
  'A shared outage: everything fails for 5 minutes of each hour': {
    errorRate: (second) => (second % 3600 >= 1800 && second % 3600 < 2100 ? 1 : 0.005),
  },
  '50 chosen ids from one address': { chosenIdsFrom: 1 },
  'A new page with no old one': { addition: 'page' },
  'Everyone behind one address': { inOffice: 1 },
  'A new route in place of an old one': { addition: 'route' },
  'A new form with no old one': { addition: 'form' },
  'A new page, in an app where 2% of requests fail': { addition: 'page', errorRate: () => 0.02 },
  '1,500 users in all': { users: 1500 },
  'With a goal': { hasGoal: true },
  'With a goal, and a form that refuses twice as many': { hasGoal: true, strictness: 2 },
  'A deploy every 2 hours, with a minute of errors': {
    deployEvery: 2 * HOUR,
    errorRate: (second) => (isIn(second % (2 * HOUR), 0, 1) ? 0.5 : 0.005),
  },
  'Waves of bots from 300 addresses': { hasBotWaves: true },
  '60 staff, and an outage of 26 minutes': {
    users: 60,
    inOffice: 1,
    errorRate: outage(8.5 * HOUR, 26),
    perHour: 150,
  },
  'A missing image, behind a service worker': { newPageLoads: 'image', headers: SERVICE_WORKER },
  'People cancel an upload, a video and an event stream': {
    newPageLoads: ['upload', 'video', 'events'],
  },
  'A handler that fails for 30% moves to a new route': {
    addition: 'route',
    errorRate: (_second, req) => (req.method === 'POST' ? 0.3 : 0.005),
  },
  'Everyone opens one page, and leaves': { onePage: true },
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
