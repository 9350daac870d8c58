import { fork } from 'node:child_process'; import { once } from 'node:events'; import autocannon from 'autocannon'; import fs from 'node:fs';
const [route,flags]=process.argv.slice(2);
const child=fork(new URL('tmp-server.js',import.meta.url),[JSON.stringify({route,flags,dist:process.argv[4]})],{execArgv:['--cpu-prof','--cpu-prof-interval=200','--cpu-prof-dir=/tmp','--cpu-prof-name=p.cpuprofile']});
const [port]=await once(child,'message'); const N=60000;
await autocannon({url:`http://127.0.0.1:${port}/`,headers:{cookie:'features_visitor=0b0e7c9e-5d0c-4b53-9a55-6f0f6a3f1d11; theme=dark'},connections:20,amount:N});
child.disconnect(); await once(child,'exit');
const p=JSON.parse(fs.readFileSync('/tmp/p.cpuprofile')); const by=new Map(p.nodes.map(n=>[n.id,n])); const t={}; let all=0;
p.samples.forEach((id,i)=>{ if(i<p.samples.length/3) return; const c=by.get(id).callFrame; if(c.functionName=='(idle)')return; const k=c.functionName+' '+c.url.split('/').slice(-2).join('/')+':'+c.lineNumber; t[k]=(t[k]||0)+1; all++});
console.log(Object.entries(t).sort((a,b)=>b[1]-a[1]).filter(([k],i)=>i<45||/(express|templates|evaluation|rules|filters|features|cookie[\w-]*|bench)\/[\w-]+\.js/.test(k)).slice(0,42).map(([k,v])=>(v*260/(N*2/3)).toFixed(1)+' '+k).join('\n'));
