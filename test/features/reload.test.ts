import { spawnSync } from 'node:child_process';
import { renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { advanceUntil } from '../support/clock';
import { codesOf, open, ROOT, tempFile, tempFolder } from '../support/flags';

const config = (rule) => `features:\n  same: enabled\n  x: ${rule}\n`;
const becomes = (features, expected) =>
  advanceUntil(() => expect(features.evaluate().has('x')).toBe(expected));

describe('a watched file', () => {
  it('is reloaded, while a set that is in use keeps its snapshot', async () => {
    const file = tempFile(config('off'));
    const features = open({ config: file });
    const changed = jest.fn();
    features.on('change', changed);
    const earlier = features.evaluate();
    writeFileSync(file, config('yes'));
    await becomes(features, true);
    expect(earlier.has('x')).toBe(false);
    expect(changed.mock.calls).toEqual([[{ names: ['x'] }]]);
  });

  it('names the flags that use a changed segment, also as an exception', async () => {
    const withTeam = (users) => `segments:
  team: { filter: users, users: [${users}] }
features:
  same: enabled
  for: { filter: segment, segment: team }
  against: { filter: enabled, except: { filter: segment, segment: team } }
`;
    const file = tempFile(withTeam('ann'));
    const changed = jest.fn();
    open({ config: file }).on('change', changed);
    writeFileSync(file, withTeam('ann, bob'));
    await advanceUntil(() => expect(changed.mock.calls).toEqual([[{ names: ['for', 'against'] }]]));
  });

  it('is followed through saves by rename', async () => {
    const file = tempFile(config('off'));
    const features = open({ config: file });
    for (const state of [true, false]) {
      writeFileSync(`${file}.new`, config(state));
      renameSync(`${file}.new`, file);
      await becomes(features, state);
    }
  });

  it("is followed through a ConfigMap's swapped link", async () => {
    const folder = tempFolder({ 'one/f.yml': config('off'), 'two/f.yml': config('yes') });
    symlinkSync('one', join(folder, '..data'));
    symlinkSync('..data/f.yml', join(folder, 'f.yml'));
    const features = open({ config: join(folder, 'f.yml') });
    for (const target of ['two', 'one']) {
      symlinkSync(target, join(folder, '..data_tmp'));
      renameSync(join(folder, '..data_tmp'), join(folder, '..data'));
      await becomes(features, target === 'two');
    }
  });

  it.each([
    ['deleted', (file) => rmSync(file), /There is no file/],
    ['emptied', (file) => writeFileSync(file, ''), /is empty/],
    ['cut short', (file) => writeFileSync(file, 'features:\n'), /is empty/],
    ['made invalid', (file) => writeFileSync(file, config('admn')), /:3:6 {2}Unknown filter/],
  ])('keeps the last good flags when %s, and recovers', async (_how, damage, message) => {
    const file = tempFile(config('on'));
    const features = open({ config: file });
    damage(file);
    await advanceUntil(() => expect(codesOf(features)).toEqual(['RELOAD_FAILED']));
    expect(features.problems[0].message).toMatch(message);
    expect([features.evaluate().has('x'), features.status().stale]).toEqual([true, true]);
    writeFileSync(file, config('off'));
    await becomes(features, false);
    expect(features.status().stale).toBe(false);
  });

  it('is left alone with watch: false, and after close', async () => {
    const file = tempFile(config('off'));
    const [unwatched, closed] = [open({ config: file, watch: false }), open({ config: file })];
    const watched = open({ config: file });
    await closed.close();
    writeFileSync(file, config('on'));
    await becomes(watched, true);
    expect([unwatched, closed].map((each) => each.evaluate().has('x'))).toEqual([false, false]);
  });

  it('does not keep the process alive', () => {
    const script = "require('./src').createFeatures({ config: 'config/features.yml' })";
    const options = { cwd: ROOT, timeout: 25_000 };
    expect(spawnSync(process.execPath, ['--import', 'tsx', '-e', script], options).status).toBe(0);
  });
});
