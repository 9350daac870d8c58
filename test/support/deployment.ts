import { renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileStore } from 'express-features';
import { site } from '../admin/site';
import { ADMIN } from './apps';
import { cli } from './cli';
import { advanceUntil } from './clock';
import { tempFolder } from './flags';

export function onFile() {
  const address = join(tempFolder(), 'store.json');
  return { address, connect: () => fileStore(address) };
}

const PEOPLE = { admin: ADMIN, user: { id: 2 }, anonymous: undefined };
export const [EVERYONE, ADMINS, NOBODY] = [Object.keys(PEOPLE), ['admin'], []];

/** Which of three people have the flag. */
export const holdersOf = (features, name = 'x') =>
  EVERYONE.filter((who) => features.evaluate({ user: PEOPLE[who] }).toJSON().includes(name));

/** An app's config file and store. `entry` is the YAML of the flag `x`, and whatever follows it. */
export function deployment(entry, { address, connect } = onFile()) {
  const config = join(tempFolder({ 'app.js': "req.features.has('x');" }), 'features.yml');
  let edits = 0;
  function write(text) {
    const lines = [`edit-${++edits}: { filter: on, locked: true }`, text ? `x: ${text}` : ''];
    writeFileSync(`${config}.new`, `features:\n  ${lines.join('\n  ')}\n`);
    renameSync(`${config}.new`, config);
  }
  write(entry);
  const command = (...args) => cli(...args, '--config', config, '--store', address);
  async function start(options) {
    const app = await site({ config, store: connect(), watch: false, ...options });
    await app.features.ready();
    await app.features.sync();
    return app;
  }
  return {
    address,
    config,
    write,
    start,
    command,
    /** Starts a process on a new file. `undefined` leaves the flag out. */
    deploy: (text, options) => (write(text), start(options)),
    async reload(features, text) {
      write(text);
      await advanceUntil(() => expect(features.evaluate().toJSON()).toContain(`edit-${edits}`));
    },
    async check() {
      const { stdout } = await command('check', dirname(config), '--json');
      return JSON.parse(stdout).findings.filter(({ kind }) => kind === 'overridden');
    },
  };
}
