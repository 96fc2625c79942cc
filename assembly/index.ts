// The host owns linear memory and passes addresses; the kernel allocates nothing and keeps no state between calls.
export { scanStartCodes } from './scan';
export { extractMpeg2 } from './mpeg2';
export { packKlv } from './klv';
