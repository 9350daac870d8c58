import { viewFiles as previewFiles } from '../previews/view-files';
import { viewRenderer } from '../support/view-renderer';
import { viewFiles } from './view-files';

export const renderView = viewRenderer(viewFiles);

export const stylesheet = `${previewFiles['styles/preview.css']}\n${viewFiles['styles/admin.css']}`;

export const toolbarStylesheet = viewFiles['styles/toolbar.css']!;
