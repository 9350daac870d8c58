// Runs one row's rollouts. It is a process of its own, because it takes over the clock.
import { BROKEN, HARMLESS, LIMITS } from './scenarios.js';
import { simulate } from './simulate.js';

const [label, count] = process.argv.slice(2);
const scenario = { ...BROKEN, ...HARMLESS, ...LIMITS }[label];
const results = [];
for (let seed = 1; seed <= count; seed++) results.push(await simulate(scenario, seed));
console.log(JSON.stringify(results));
