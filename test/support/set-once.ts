// Makes one change, and prints what went wrong.
import { createFeatures } from '../../src';
import { storeAt } from './store-at';

const problems = [];
createFeatures({ config: { features: { lists: 'on' } }, store: storeAt(process.argv[2]) })
  .on('problem', ({ message }) => problems.push(message))
  .set('lists', 'enabled')
  .catch((error) => error)
  .then(({ message }) => console.log(JSON.stringify({ problems, error: message })));
