import express from 'express';
import { requireFeature } from 'express-features';
import request from 'supertest';
import { appWith } from '../support/apps';
import { withFlags } from '../support/flags';
import { retired } from '../support/retire';

const HANDLERS = `
const login = (req, res, next) => (req.query.in ? next() : res.sendStatus(401));
const page = (req, res) => res.send('new');
function unsure(req, res, next) { res.send('new'); }
`;
const LATER = `
app.all('/b/r', (req, res) => res.send('later'));
`;
const [X, Y] = ["requireFeature('x')", "requireFeature('y')"];

async function answersOf(source, x) {
  const answers = [];
  for (const y of [true, false]) {
    const app = appWith(withFlags({ x, y }));
    new Function('app', 'express', 'requireFeature', source)(app, express, requireFeature);
    for (const method of ['get', 'post'])
      for (const url of ['/b/r', '/b/r?in=1']) answers.push((await request(app)[method](url)).text);
  }
  return answers;
}

describe('retiring a guard', () => {
  it.each([
    [`app.all('/b/*p', ${X}, login);`, true],
    [`app.all('/b/r', ${X}, unsure);`, true],
    [`app.all('/b/*p', ${X}, login, page);`, true],
    [`app.get('/b/*p', ${X}, page);`, true],
    [`app.get('/b/r', ${X}, unsure);`, true],
    [`app.get('/b/r', ${Y}, ${X}, page);`, true],
    [`app.route('/b/r').all(${X}).get(page);`, false],
    [`app.get('/b/*p', ${X}, login);`, false],
    [`app.get('/b/*p', ${X}, unsure);\napp.get('/b/*p', page);`, false],
    [`app.get(/^.b/, ${X}, login);`, false],
    [`app.all('/b/*p', ${Y}, ${X}, page);`, false],
    [`app.all('/b/*p', ${Y}, requireFeature('x', { otherwise: 410 }), login);`, false],
    [`app.all('/b/*p', ${Y}, requireFeature('x', { mount: page }));`, false],
    [`app.route('/b/r').get(${X}, unsure);`, true],
    [`app.route('/b/r').all(${X}, login).get(page);`, false],
    [`app.route('/b/r').all(${Y}).get(${X}, page);`, false],
  ])('keeps what %s answers', async (route, isRewrittenWhenOff) => {
    const source = HANDLERS + route + LATER;
    for (const isOn of [true, false]) {
      const { code, text } = await retired('a.js', source, isOn ? '--on' : '--off');
      expect(await answersOf(text, isOn)).toEqual(await answersOf(source, isOn));
      if (!isOn) expect(code).toBe(isRewrittenWhenOff ? 0 : 1);
    }
  });

  it.each([
    ['express()', false],
    ['express.Router()', true],
  ])('says if a sub-app under %s would lose its settings: %p', async (parent, isHinted) => {
    const source = `const sub = express();\nconst app = ${parent};\napp.use(requireFeature('x', { mount: sub }));`;
    const { stderr } = await retired('a.js', source, '--on');
    expect(stderr.includes("parent's settings")).toBe(isHinted);
  });
});
