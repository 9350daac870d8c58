import { fork } from 'node:child_process'; import { once } from 'node:events'; import net from 'node:net';
import { median, ratioOf } from './measure.js';
const [route,...vs]=process.argv.slice(2);
const REQ='GET / HTTP/1.1\r\nHost: x\r\ncookie: features_visitor=0b0e7c9e-5d0c-4b53-9a55-6f0f6a3f1d11; theme=dark\r\n\r\n';
const burst=(s,n)=>new Promise(r=>{let sent=0,got=0;const t=performance.now();for(const c of s.socks){c.removeAllListeners('data');c.on('data',()=>{if(++got==n)r(n/(performance.now()-t));else if(sent<n){sent++;c.write(REQ)}});sent++;c.write(REQ)}});
const res=vs.map(()=>[]);
for(let run=0;run<5;run++){
 const ss=await Promise.all(['hand-written',...vs].map(async v=>{const child=fork(new URL('tmp-server.js',import.meta.url),[JSON.stringify(v.includes('dist')?{route,flags:'ours',dist:v}:{route,flags:v})]);const [port]=await once(child,'message');return{child,r:[],socks:Array.from({length:20},()=>net.connect(port,'127.0.0.1'))}}));
 for(let i=-30;i<30;i++)for(const s of ss){const x=await burst(s,300);if(i>=0)s.r.push(x)}
 ss.slice(1).forEach((s,i)=>res[i].push(ratioOf(s.r,ss[0].r)));ss.forEach(s=>{s.socks.forEach(c=>c.destroy());s.child.disconnect()});
}
vs.forEach((v,i)=>console.log(route,v,median(res[i]).toFixed(3),res[i].map(x=>x.toFixed(2)).join(' ')));
