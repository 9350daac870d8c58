import { readViews } from '../support/read-views';

export const viewFiles = readViews('admin', ['admin', 'toolbar']);
