import { fflip } from './contenders/fflip.js';
import { floor } from './contenders/floor.js';
import { ours } from '/tmp/first/bench/contenders/ours.js';
import { interleave, ratioOf } from './measure.js';
import { makeFlags, tenNames } from './workload.js';
const out=[];
for (const size of [10,100,1000,10000]) { const flags=makeFlags(size); const cs=await Promise.all([floor,ours,fflip].map(c=>c(flags)));
 for (const names of [tenNames(flags), flags.map(f=>f.name)]) { const t=await interleave(cs.map(contender=>({contender,names}))); out.push(`${size}/${names.length}: ${ratioOf(t[1],t[0]).toFixed(2)} v ${ratioOf(t[2],t[0]).toFixed(2)}`)}}
console.log(out.join(' | '));
