// The host owns linear memory and passes addresses; the kernel allocates nothing and keeps no state between calls.
export { scanStartCodes } from './scan';
export { extractMpeg2 } from './mpeg2';
export { extractMpeg4 } from './mpeg4';
export { extractAvc } from './avc';
export { stripPackets } from './transport';
export { packKlv } from './klv';
