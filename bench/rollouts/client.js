// Node's own requests and responses, handed to an Express app with no network between.
import { IncomingMessage, ServerResponse } from 'node:http';
import { Writable } from 'node:stream';

const MOST_REDIRECTS = 20;

/** Resolves when the response has ended, or its handler has called `res.keepOpen()`. */
function exchange(app, address, method, url, headers) {
  const socket = new Writable({ decodeStrings: false, write: (_chunk, _encoding, done) => done() });
  const req = new IncomingMessage(Object.assign(socket, { remoteAddress: address }));
  Object.assign(req, { method, url, headers, httpVersionMajor: 1, httpVersionMinor: 1 });
  req.complete = !headers['x-uploading'];
  req.push(null);
  const res = new ServerResponse(req);
  res.assignSocket(socket);
  return new Promise((resolve) => {
    // An HTTP server does this once the response has left.
    res.on('finish', () => {
      res.detachSocket(socket);
      res.emit('close');
      setImmediate(resolve, res);
    });
    res.keepOpen = () => setImmediate(resolve, res);
    app(req, res);
  });
}

/** The visitor closes the connection. */
export function leave({ socket }) {
  socket?.on('error', () => {}).destroy(new Error('read ECONNRESET'));
}

/** A bot: it keeps no cookies, and follows no redirects. */
export class Client {
  cookies = new Map();

  constructor(nextApp, address, user) {
    Object.assign(this, { nextApp, address, user });
  }

  send(method, url, more) {
    const headers = { host: 'shop.test', accept: '*/*', ...more };
    if (this.user) headers['x-user'] = this.user;
    return exchange(this.nextApp(), this.address, method, url, headers);
  }
}

export class Browser extends Client {
  async send(method, url, more, redirects = 0) {
    const cookie = [...this.cookies].map((pair) => pair.join('=')).join('; ');
    const headers = { accept: 'text/html', ...(cookie && { cookie }), ...more };
    const res = await super.send(method, url, headers);
    for (const line of [res.getHeader('set-cookie') ?? []].flat()) {
      const [, name, value] = /^([^=]*)=([^;]*)/.exec(line);
      if (value) this.cookies.set(name, value);
      else this.cookies.delete(name);
    }
    const location = res.getHeader('location');
    const follows = location && redirects < MOST_REDIRECTS;
    return follows ? this.send('GET', location, more, redirects + 1) : res;
  }
}
