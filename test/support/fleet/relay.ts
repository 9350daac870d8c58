import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { afterTest } from '../cleanup';

/**
 * A loopback address that leads to the server on `port`, until it is cut.
 * Unlike `startProxy`, it delivers what it held, so a write can arrive after its caller gave up.
 */
export async function startRelay(port) {
  const sockets = new Set();
  let [isStalled, isRefusing] = [false, false];
  let losesAnswer = () => false;

  function dropLinks() {
    for (const socket of sockets) socket.destroy();
  }

  function forward(from, to) {
    sockets.add(from.setNoDelay());
    from.on('data', (chunk) => to.write(chunk));
    from.on('error', () => {});
    from.on('close', () => sockets.delete(from) && to.end());
    if (isStalled) from.pause();
  }

  const listener = createServer((client) => {
    if (isRefusing) return client.destroy();
    const server = connect(port, '127.0.0.1');
    forward(client, server);
    forward(server, client);
    client.on('data', (request) => {
      if (losesAnswer(request)) server.prependOnceListener('data', () => client.destroy());
    });
  }).listen(0, '127.0.0.1');
  await once(listener, 'listening');
  afterTest(() => {
    listener.close();
    dropLinks();
  });

  return {
    port: listener.address().port,
    stall() {
      isStalled = true;
      for (const socket of sockets) socket.pause();
    },
    /** A request that contains `text` is carried out, and then its connection drops. */
    loseAnswersTo(text) {
      losesAnswer = (request) => request.includes(text);
    },
    cut() {
      isRefusing = true;
      dropLinks();
    },
    mend() {
      [isStalled, isRefusing] = [false, false];
      losesAnswer = () => false;
      for (const socket of sockets) socket.resume();
    },
  };
}
