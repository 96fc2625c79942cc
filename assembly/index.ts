// The caller owns linear memory and passes addresses. The kernel allocates nothing and keeps no state between calls.
// src/kernel/kernel.ts says what each routine does, and src/kernel/js has the JS fallback, which must agree with it.
export { scanStartCodes } from './scan';
export { extractMpeg2 } from './mpeg2';
export { extractMpeg4 } from './mpeg4';
export { extractAvc } from './avc';
export { extractHevc } from './hevc';
export { stripPackets } from './transport';
export { packKlv } from './klv';
export { convertSamples, findBurstSync, unpackSubframes } from './samples';
export { packTransport } from './transport-packer';
export { packAes3 } from './aes3';
