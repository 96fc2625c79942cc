import type { MetadataRules } from '../formats/mxf/descriptive/checks.js';
import { AS11_CORE, AS11_SEGMENTATION, UK_DPP } from '../formats/mxf/metadata/schemes.js';

/** The descriptive metadata of AS-11 UK DPP HD, by AMWA's text. */
export const UK_DPP_METADATA: MetadataRules = {
  schemes: [AS11_CORE, UK_DPP, AS11_SEGMENTATION],
  fixed: { ShimName: 'UK DPP HD', ShimVersion: '1.1' },
  allowed: { PictureRatio: ['4:3', '14:9', '15:9', '16:9', '37:20', '21:9', '12:5'] },
  channelsByLayout: {
    // This layout is stereo, and the other two channels are silent.
    'EBU R 48 2a': 4,
    'EBU R 123 4b': 4,
    'EBU R 123 4c': 4,
    'EBU R 123 16c': 16,
    'EBU R 123 16d': 16,
    'EBU R 123 16f': 16,
  },
};
