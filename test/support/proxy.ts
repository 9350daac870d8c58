import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from './cleanup';

/** Stands between a store and its server, and can go silent without closing anything. */
export async function startProxy(port) {
  const links = new Set();
  let shouldStall = () => false;
  const server = createServer({ noDelay: true }, (client) => {
    const upstream = connect({ port, host: '127.0.0.1', noDelay: true });
    const link = { sent: '', isStalled: false, sockets: [client, upstream] };
    links.add(link);
    const passes = () => !(link.isStalled ||= shouldStall(link));
    client.on('data', (chunk) => {
      link.sent += chunk;
      if (passes()) upstream.write(chunk);
    });
    upstream.on('data', (chunk) => passes() && client.write(chunk));
    for (const socket of link.sockets) {
      socket.on('error', () => {});
      socket.on('close', () => {
        if (socket === upstream && link.isStalled) return;
        links.delete(link);
        link.sockets.forEach((each) => each.destroy());
      });
    }
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const closeAll = () => links.forEach(({ sockets }) => sockets.forEach((each) => each.destroy()));
  afterTest(() => {
    server.close();
    closeAll();
  });

  const isSubscription = ({ sent }) => /subscribe\r\n|LISTEN /i.test(sent);
  const proxy = {
    port: server.address().port,
    connections: () => links.size,
    liveSubscriptions: () =>
      [...links].filter((link) => isSubscription(link) && !link.isStalled).length,
    hasStalled: () => [...links].some(({ isStalled }) => isStalled),
    closeAll,
    /** As when a name in DNS or a load balancer is changed. */
    leadTo(otherPort, { keepsOpen = false } = {}) {
      port = otherPort;
      if (!keepsOpen) closeAll();
    },
    stallAll: () => (shouldStall = () => true),
    stallOnceSent: (text) => (shouldStall = ({ sent }) => sent.includes(text)),
    stallPresentSubscriptions: () =>
      links.forEach((link) => (link.isStalled ||= isSubscription(link))),
    /** Those that have stalled stay so, as after a lost route. New connections work. */
    recover: () => (shouldStall = () => false),
    /** Ends every stall, so that closing a store need not wait for a time limit. */
    mend: () => (proxy.recover(), closeAll()),
  };
  return proxy;
}
