import type { Rational, TrackInfo } from '../node.js';

// prettier-ignore
const CODEC_NAMES: Record<string, string | undefined> = {
  mpeg1: 'MPEG-1', mpeg2: 'MPEG-2', mpeg4: 'MPEG-4 Visual', avc: 'AVC', pcm: 'PCM', alaw: 'A-law', aac: 'AAC',
  mp1: 'MPEG layer I', mp2: 'MPEG layer II', mp3: 'MPEG layer III', ac3: 'AC-3', eac3: 'E-AC-3',
  dnx: 'DNx', dv: 'DV', prores: 'ProRes', jpeg2000: 'JPEG 2000', hevc: 'HEVC', iab: 'IAB',
  'st436-anc': 'ST 436 ancillary data', 'st436-vbi': 'ST 436 VBI',
  ts: 'transport stream', ps: 'program stream', pes: 'PES packets',
};

export function codecName(codec: string): string {
  return CODEC_NAMES[codec] ?? codec;
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatBytes(bytes: number): string {
  const power = Math.min(4, Math.floor(Math.log10(Math.max(1, bytes)) / 3));
  return power === 0 ? plural(bytes, 'byte') : `${(bytes / 1000 ** power).toFixed(1)} ${'kMGT'[power - 1]}B`;
}

export function formatRate({ numerator, denominator }: Rational): string {
  return denominator === 1 ? `${numerator}` : `${numerator}/${denominator}`;
}

export function formatDuration(frames: number, rate: Rational): string {
  const seconds = (frames * rate.denominator) / rate.numerator;
  const clock = new Date(1000 * (seconds % 3600)).toISOString().slice(14, 22);
  return `${plural(frames, 'frame')} at ${formatRate(rate)} (${seconds < 60 ? `${seconds.toFixed(2)} s` : `${Math.floor(seconds / 3600)}:${clock}`})`;
}

/** What a track or stream holds, on one line. */
export function describeTrack(track: Omit<TrackInfo, 'number' | 'type'>): string {
  const { width, height, aspectRatio, sampleRate, channels, bitDepth, bitRate, gop, name, language } = track;
  const structure =
    gop?.maxLength === 1
      ? 'intra only'
      : gop?.maxLength &&
        `${gop.closed === undefined ? '' : gop.closed ? 'closed ' : 'open '}GOP of ${gop.identical ? '' : 'up to '}${gop.maxLength}`;
  return [
    codecName(track.codec),
    width && `${width}x${height}`,
    aspectRatio && `${aspectRatio.numerator}:${aspectRatio.denominator}`,
    track.scan?.replaceAll('-', ' '),
    track.chroma,
    sampleRate && `${sampleRate} Hz`,
    channels && plural(channels, 'channel'),
    bitDepth && `${bitDepth} bit`,
    bitRate && (bitRate < 1e6 ? `${bitRate / 1e3} kb/s` : `${Number((bitRate / 1e6).toFixed(2))} Mb/s`),
    structure,
    gop?.maxBFrames && `${gop.maxBFrames} B`,
    language,
    name && !name.includes(`[${language}]`) && name !== track.codec && `"${name}"`,
  ]
    .filter(Boolean)
    .join(', ');
}

export function trackLine(track: TrackInfo): string {
  return `  track ${track.number}  ${track.type.padEnd(5)}  ${describeTrack(track)}`;
}

export function hiddenFrames({ preCharge, rollOut }: { preCharge: number; rollOut: number }): string[] {
  const counts = Object.entries({ 'pre-charge': preCharge, 'roll-out': rollOut });
  return counts.flatMap(([name, count]) => (count > 0 ? `${plural(count, 'frame')} of ${name}` : []));
}
