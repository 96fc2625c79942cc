// One small job for each form of file that mxfkit writes.
import { fixture, mpeg2, wav, XDCAM } from './streams.js';
import { packetsOf } from './transport.js';

const plain = [
  mpeg2(['IPBB', 'IBBP'], { closed: () => true }),
  wav(320, { sampleRate: 1000, channels: 1 }),
  fixture('tone.mp2').subarray(0, 960),
];
const transport = Buffer.concat(packetsOf({ gops: 1, soundDelay: 500, subtitles: [[1, 5]] }));
const WRAPPINGS = ['frame', 'clip', 'stripe', 'pes', 'fixed-audio', 'splice', 'closed-gop', 'slave', 'unconstrained'];

/** The inputs and options of each form, by name. */
export const FORMS = {
  ...Object.fromEntries(WRAPPINGS.map((wrapping) => [wrapping, [plain, { wrapping }]])),
  'single-clip': [plain[0], { wrapping: 'clip' }],
  'kag-system-item': [plain, { kag: 64, systemItem: true }],
  'constant-size': [plain, { constantSize: true }],
  'external-audio': [plain, { externalAudio: true }],
  strict: [fixture('mpeg1.m1v'), { prediction: 'strict' }],
  trim: [[fixture('pyramid.h264'), fixture('tone.aac')], { start: 10, end: 14 }],
  mpeg4: [[fixture('visual.m4v'), fixture('tone.ac3')], { end: 4 }],
  pulldown: [fixture('pulldown.m2v'), { rate: '29.97' }],
  rdd9: [[mpeg2(['IP'], XDCAM), wav(3840)], { profile: 'rdd9' }],
  transport: [transport, {}],
  'pes-mapping': [transport, { mapping: 'pes' }],
  'source-order': [transport, { interleave: 'source' }],
  multiplex: [transport, { mapping: 'multiplex' }],
};
