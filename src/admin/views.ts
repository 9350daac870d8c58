import { viewFiles as previewFiles } from '../express/view-files';
import { viewRenderer } from '../express/views';
import { viewFiles } from './view-files';

export const renderView = viewRenderer(viewFiles);

export const stylesheet = `${previewFiles['styles/preview.css']}\n${viewFiles['styles/admin.css']}`;
