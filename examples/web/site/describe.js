// The words for what probe() tells of a file and its tracks.
import { bytes, counted } from './view.js';

export const PROFILE_NAMES = {
  op1a: 'Plain OP1a',
  rdd9: 'RDD 9 (XDCAM HD)',
  as10: 'AS-10',
  'ard-zdf-hdf': 'ARD/ZDF HDF',
  'as11-dpp': 'AS-11 UK DPP HD',
  d10: 'D-10 (IMX)',
};

const FORMAT_NAMES = {
  ts: 'Transport stream',
  ps: 'Program stream',
  es: 'Elementary stream',
  w64: 'Wave64',
  mov: 'QuickTime',
};

const CODEC_NAMES = {
  mpeg1: 'MPEG-1',
  mpeg2: 'MPEG-2',
  mpeg4: 'MPEG-4 Visual',
  ac3: 'AC-3',
  eac3: 'E-AC-3',
  alaw: 'A-law',
  'dolby-e': 'Dolby E',
  'st436-anc': 'ST 436 ancillary data',
  'st436-vbi': 'ST 436 VBI lines',
  'dvb-subtitles': 'DVB subtitles',
  dnx: 'DNx',
  prores: 'ProRes',
  jpeg2000: 'JPEG 2000',
};

export const TYPE_NAMES = { video: 'Picture', audio: 'Sound', data: 'Data' };

const LONGEST_ABBREVIATION = 4;

export function codecName(codec) {
  if (Object.hasOwn(CODEC_NAMES, codec)) return CODEC_NAMES[codec];
  return codec.length <= LONGEST_ABBREVIATION ? codec.toUpperCase() : codec;
}

export const rateText = ({ numerator, denominator }) => `${Number((numerator / denominator).toFixed(3))}`;

export function lengthText({ duration, editRate }) {
  const seconds = (duration * editRate.denominator) / editRate.numerator;
  return `${counted(duration, 'frame')} at ${rateText(editRate)} (${seconds.toFixed(2)} s)`;
}

export function describeTrack(track) {
  const { width, height, aspectRatio, sampleRate, channels, bitDepth, gop, captionServices = [] } = track;
  const parts = [
    codecName(track.codec),
    width && `${width}×${height}`,
    aspectRatio && `${aspectRatio.numerator}:${aspectRatio.denominator}`,
    track.type === 'video' && track.editRate && `${rateText(track.editRate)} fps`,
    track.scan?.replaceAll('-', ' '),
    track.chroma,
    sampleRate && `${sampleRate / 1000} kHz`,
    channels && `${channels} ch`,
    bitDepth && `${bitDepth} bit`,
    gop?.maxLength && `GOP ${gop.maxLength}`,
    track.burstData && 'ST 337 data',
    captionServices.length > 0 && `captions ${captionServices.map(({ name }) => name).join(' ')}`,
    track.scrambled && 'scrambled',
    track.language,
    track.name && `“${track.name}”`,
  ];
  return parts.filter(Boolean).join(', ');
}

export function factsOfFile(file, info) {
  const { format, duration, editRate, seconds, writer, tracks } = info;
  const facts = {
    Format: [FORMAT_NAMES[format] ?? format.toUpperCase(), info.pattern].filter(Boolean).join(' '),
    Profile: info.profile !== 'op1a' && PROFILE_NAMES[info.profile],
    Clip: info.name,
    Size: bytes(file.size),
    State: info.isComplete === false && 'unfinished or cut off',
    Timecode: info.timecode,
  };
  if (duration !== undefined && editRate) {
    facts.Duration = lengthText(info);
  } else {
    facts.Duration = seconds && `${seconds.toFixed(2)} s`;
    facts['Frame rate'] = editRate && rateText(editRate);
  }
  facts['Pre-charge'] = tracks[0]?.preCharge;
  facts['Roll-out'] = tracks[0]?.rollOut;
  facts.Writer = writer && [writer.product, writer.version].filter(Boolean).join(' ');
  return facts;
}
