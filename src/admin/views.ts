import { viewFiles as previewFiles } from '../previews/view-files';
import { checkRoomFor, costOfText } from '../support/heap';
import { viewRenderer, type RenderView } from '../support/view-renderer';
import { viewFiles } from './view-files';

/** The markup of a row, with the pieces that it is put together from. */
const ROW_BYTES = 1000;

const render = viewRenderer(viewFiles);

/** A page shows a rule as words or YAML, and never as it is. */
function costToShow(data: unknown): number {
  if (typeof data === 'string') return costOfText(data, '<>&"\'\\');
  if (Array.isArray(data)) return data.reduce((sum: number, item) => sum + costToShow(item), 0);
  const isPlain = typeof data === 'object' && data?.constructor?.name === 'Object';
  if (!isPlain || typeof (data as { filter?: unknown }).filter === 'string') return 0;
  return ROW_BYTES + costToShow(Object.values(data));
}

export const renderView: RenderView = (path, data) => {
  checkRoomFor(costToShow(Object.values(data)), 'This page');
  return render(path, data);
};

export const stylesheet = `${previewFiles['styles/preview.css']}\n${viewFiles['styles/admin.css']}`;

export const toolbarStylesheet = viewFiles['styles/toolbar.css']!;
