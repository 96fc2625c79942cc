import type { Rational, TrackInfo } from '../node.js';
import { STANDARD_STREAM } from './arguments.js';

const CODEC_NAMES: Record<string, string | undefined> = {
  mpeg1: 'MPEG-1',
  mpeg2: 'MPEG-2',
  mpeg4: 'MPEG-4 Visual',
  avc: 'AVC',
  pcm: 'PCM',
  alaw: 'A-law',
  'dolby-e': 'Dolby E',
  aac: 'AAC',
  mp1: 'MPEG layer I',
  mp2: 'MPEG layer II',
  mp3: 'MPEG layer III',
  ac3: 'AC-3',
  eac3: 'E-AC-3',
  ac4: 'AC-4',
  dts: 'DTS',
  opus: 'Opus',
  truehd: 'TrueHD',
  dnx: 'DNx',
  dv: 'DV',
  prores: 'ProRes',
  jpeg2000: 'JPEG 2000',
  hevc: 'HEVC',
  iab: 'IAB',
  mga: 'MGA',
  'st436-anc': 'ST 436 ancillary data',
  'st436-vbi': 'ST 436 VBI',
  ts: 'transport stream',
  ps: 'program stream',
  pes: 'PES packets',
};

/** Each is a thousand times the one before. */
const BYTE_UNITS = ['kB', 'MB', 'GB', 'TB'];
const SECONDS_PER_HOUR = 3600;

type TrackDescription = Omit<TrackInfo, 'number' | 'type'>;

export function codecName(codec: string): string {
  return CODEC_NAMES[codec] ?? codec;
}

export function outputName(output: string): string {
  return output === STANDARD_STREAM ? 'standard output' : output;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** Joins the parts with commas, and leaves out those that are absent, empty, zero or false. */
export function commaList(parts: (string | 0 | false | undefined)[]): string {
  return parts.filter(Boolean).join(', ');
}

export function formatBytes(bytes: number): string {
  const thousands = Math.floor(Math.log10(Math.max(1, bytes)) / 3);
  if (thousands === 0) return plural(bytes, 'byte');
  const power = Math.min(thousands, BYTE_UNITS.length);
  return `${(bytes / 1000 ** power).toFixed(1)} ${BYTE_UNITS[power - 1]}`;
}

export function formatRate({ numerator, denominator }: Rational): string {
  return denominator === 1 ? `${numerator}` : `${numerator}/${denominator}`;
}

export function formatDuration(frames: number, rate: Rational): string {
  const seconds = (frames * rate.denominator) / rate.numerator;
  return `${plural(frames, 'frame')} at ${formatRate(rate)} (${formatSeconds(seconds)})`;
}

/** `1.44 s` below a minute, and otherwise `1:02:03.04`. */
export function formatSeconds(seconds: number): string {
  if (seconds < 60) return `${seconds.toFixed(2)} s`;
  const hours = Math.floor(seconds / SECONDS_PER_HOUR);
  const isoTime = new Date(1000 * (seconds % SECONDS_PER_HOUR)).toISOString();
  const minutesAndSeconds = isoTime.slice('1970-01-01T00:'.length, '1970-01-01T00:00:00.00'.length);
  return `${hours}:${minutesAndSeconds}`;
}

/** How long a job has taken. `startTime` is from `Date.now()`. */
export function formatTimeSince(startTime: number): string {
  return `${((Date.now() - startTime) / 1000).toFixed(2)} s`;
}

export function formatBitRate(bitRate: number): string {
  return bitRate < 1e6 ? `${Number((bitRate / 1e3).toFixed(1))} kb/s` : `${Number((bitRate / 1e6).toFixed(2))} Mb/s`;
}

/** What a track or stream holds, on one line. */
export function describeTrack(track: TrackDescription): string {
  const { width, height, aspectRatio, sampleRate, channels, bitDepth, bitRate, gop } = track;
  return commaList([
    codecName(track.codec),
    width && `${width}x${height}`,
    aspectRatio && `${aspectRatio.numerator}:${aspectRatio.denominator}`,
    track.scan?.replaceAll('-', ' '),
    track.chroma,
    sampleRate && `${sampleRate} Hz`,
    channels && plural(channels, 'channel'),
    bitDepth && `${bitDepth} bit`,
    bitRate && formatBitRate(bitRate),
    describeGop(gop),
    gop?.maxBFrames && `${gop.maxBFrames} B`,
    track.language,
    quotedName(track),
  ]);
}

function describeGop(gop: TrackInfo['gop']): string | undefined {
  if (!gop?.maxLength) return undefined;
  if (gop.maxLength === 1) return 'intra only';
  const length = gop.identical ? `${gop.maxLength}` : `up to ${gop.maxLength}`;
  if (gop.closed === undefined) return `GOP of ${length}`;
  return `${gop.closed ? 'closed' : 'open'} GOP of ${length}`;
}

/** The track's name, unless that only repeats its codec or its language. */
function quotedName({ name, codec, language }: TrackDescription): string | undefined {
  if (!name) return undefined;
  const isRedundant = name === codec || [`[${language}]`, `${codec} [${language}]`].includes(name);
  return isRedundant ? undefined : `"${name}"`;
}

export function trackLine(track: TrackInfo): string {
  return `  track ${track.number}  ${track.type.padEnd(5)}  ${describeTrack(track)}`;
}

export function checksumLines({ checksum }: Pick<TrackInfo, 'checksum'>): string[] {
  return checksum === undefined ? [] : [`    checksum ${checksum}`];
}

/** Phrases for the frames that are stored and not shown. */
export function hiddenFrames({ preCharge, rollOut }: { preCharge: number; rollOut: number }): string[] {
  const phrases: string[] = [];
  if (preCharge > 0) phrases.push(`${plural(preCharge, 'frame')} of pre-charge`);
  if (rollOut > 0) phrases.push(`${plural(rollOut, 'frame')} of roll-out`);
  return phrases;
}

/** Text as one word of a shell's command line. */
export function shellWord(text: string): string {
  return /^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", `'\\''`)}'`;
}
