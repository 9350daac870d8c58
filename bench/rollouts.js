import { median, printTable } from './measure.js';
import { ourMonitor, plainThreshold, simulate } from './rollout-simulation.js';

const ROLLOUTS = Number(process.env.ROLLOUTS ?? 300);

const wave = (second, period) => Math.sin((2 * Math.PI * second) / period);

/** Ids that are inside even the first step, as a client would find by trying. */
function chosenIds(addresses) {
  return (traffic, second) => {
    if (second !== 600) return;
    for (let tries = 0, found = 0; found < 50; tries++) {
      const bot = traffic.visitor(`chosen${tries}`, `bot${found % addresses}`, { isBot: true });
      if (bot.at < 1000) traffic.send(bot, second + found++);
    }
  };
}

const HARMLESS = {
  'Drift: traffic and errors rise and fall, by 3 and 10 times': {
    load: (second) => 1 + wave(second, 9000) / 2,
    errorRate: (second) => 0.005 * 10 ** (wave(second, 5000) / 2),
  },
  'A bot that fails every 2 seconds': {
    intrude: (traffic, second) =>
      second % 2 === 0 && traffic.send(traffic.visitor('bot', 'bot', { isBot: true }), second),
  },
  'A shared outage: everything fails for 5 minutes of each hour': {
    errorRate: (second) => (second % 3600 >= 1800 && second % 3600 < 2100 ? 1 : 0.005),
  },
  '50 chosen ids from one address': { intrude: chosenIds(1) },
  'A new page with no old one': { isNewPage: true },
  'Everyone behind one address': { addresses: 1 },
};

const LIMITS = {
  '50 chosen ids from ten addresses': { intrude: chosenIds(10) },
  'The flag makes four times the requests': { extraRequests: 3 },
  'A new page, in an app where 2% of requests fail': { isNewPage: true, errorRate: () => 0.02 },
};

const PLACES = {
  'At 1%': { from: 1 },
  'At 5%': { from: 5 },
  'At 25%': { from: 25 },
  'A new page': { isNewPage: true },
  'Everyone behind one address': { addresses: 1 },
  'Everyone behind eight addresses': { addresses: 8 },
};

async function runs(scenario, judge) {
  const results = [];
  for (let seed = 1; seed <= ROLLOUTS; seed++)
    results.push(await simulate(scenario, judge(), seed));
  return results;
}

const share = (results, wanted) =>
  `${((100 * results.filter(({ ending }) => ending === wanted).length) / results.length).toFixed(1)}%`;

async function falseAlarms(title, scenarios) {
  const rows = [['Case', 'Rolled back', 'Paused', 'Rolled back by the plain threshold']];
  for (const [label, scenario] of Object.entries(scenarios)) {
    const [ours, plain] = [await runs(scenario, ourMonitor), await runs(scenario, plainThreshold)];
    rows.push([label, share(ours, 'roll back'), share(ours, 'pause'), share(plain, 'roll back')]);
  }
  printTable(`${title}, in ${ROLLOUTS} rollouts each`, rows);
}

/** A rollout that is never taken back counts as harming everyone. */
async function harm(scenario, judge) {
  const results = await runs(scenario, judge);
  const counts = results.map(({ ending, harmed }) => (ending === 'roll back' ? harmed : Infinity));
  return `${median(counts)} (${share(results, 'roll back')})`;
}

export async function rollouts() {
  await falseAlarms('A harmless flag', HARMLESS);
  const rows = [
    ['Case', 'Wholly broken', 'Plain threshold', 'Fails 10% of requests', 'Plain threshold'],
  ];
  for (const [label, place] of Object.entries(PLACES)) {
    const row = [label];
    for (const breaks of [1, 0.1]) {
      for (const judge of [ourMonitor, plainThreshold])
        row.push(await harm({ ...place, breaks }, judge));
    }
    rows.push(row);
  }
  printTable('Median visitors who hit an error before the rollback (share rolled back)', rows);
  printTable('A flag that doubles response times', [
    ['Paused before 100%'],
    [share(await runs({ slows: 2 }, ourMonitor), 'pause')],
  ]);
  await falseAlarms('A harmless flag, where the test is known to fail', LIMITS);
}
