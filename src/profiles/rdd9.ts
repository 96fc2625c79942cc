import type { Mpeg2Format } from '../codecs/mpeg2/sequence.js';
import { formatRatio, ratioValue, type Rational } from '../core/rational.js';
import { timecodeBase } from '../core/timecode.js';
import type { Partition } from '../formats/mxf/demux/klv-reader.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import type { TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { patternName } from '../formats/mxf/metadata/labels.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { FileSummary, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import type { VideoFormat } from '../media/video-format.js';

// What SMPTE RDD 9, the MXF of XDCAM HD, asks of essence and layout.

export const RDD9_KAG = 512;
export const RDD9_MAX_GOP = 15;
const MAX_BIT_RATE = 50e6;
/** 4:2:2 profile at high level, and main profile at high and high-1440 levels. */
const PROFILES = [0x82, 0x44, 0x46];
const CHANNEL_COUNTS = [2, 4, 8, 16];
const FILM_AND_TV_RATES = ['24000/1001', '25', '30000/1001'];
const RATES_BY_RASTER: Record<string, string[] | undefined> = {
  '1920x1080': FILM_AND_TV_RATES,
  '1440x1080': FILM_AND_TV_RATES,
  '1280x720': [...FILM_AND_TV_RATES, '50', '60000/1001'],
};
const PARTITION_LENGTHS: Record<number, number | undefined> = { 30: 300, 50: 480, 60: 600 };

export function rdd9PartitionLength(editRate: Rational): number {
  return PARTITION_LENGTHS[timecodeBase(editRate)] ?? 240;
}

/** What is wrong with the video, in words. A track that is not parsed has only a codec. */
export function rdd9PictureFaults(
  trackCount: number,
  formats: (VideoFormat | { codec: string })[],
  editRate: Rational,
): string[] {
  const faults = formats.flatMap((format) => formatFaults(format as VideoFormat, editRate));
  return trackCount === 1 ? faults : [`there are ${trackCount} picture tracks, not one`, ...faults];
}

function formatFaults(format: VideoFormat, editRate: Rational): string[] {
  const { codec, width, height, bitRate, aspectRatio } = format;
  if (codec !== 'mpeg2' || !aspectRatio) return [`the video is ${codec}, not MPEG-2`];
  const rates = RATES_BY_RASTER[`${width}x${height}`];
  const faults = [
    !rates && `the picture is ${width}x${height}, not ${Object.keys(RATES_BY_RASTER).join(' or ')}`,
    rates?.includes(formatRatio(editRate)) === false &&
      `the rate is ${formatRatio(editRate)}, not ${rates.join(' or ')}`,
    !PROFILES.includes((format as Mpeg2Format).profileAndLevel!) && 'the profile is not 422P@HL, MP@HL or MP@H-14',
    bitRate !== undefined && bitRate > MAX_BIT_RATE && `the bit rate is ${bitRate / 1e6} Mb/s, above 50`,
    Math.abs(ratioValue(aspectRatio) - 16 / 9) > 0.01 && `the aspect ratio is ${formatRatio(aspectRatio)}, not 16/9`,
  ];
  return faults.filter((fault) => fault !== false);
}

/** What is wrong with the sound, in words. None at all is left to the caller. */
export function rdd9SoundFaults(tracks: Pick<TrackInfo, 'codec' | 'sampleRate' | 'bitDepth' | 'channels'>[]): string[] {
  const channels = tracks.reduce((sum, track) => sum + (track.channels ?? 0), 0);
  const faults = tracks.flatMap(({ codec, sampleRate, bitDepth }) => {
    if (codec !== 'pcm') return [`the sound is ${codec}, not PCM`];
    return [
      sampleRate !== 48000 && `the sound is at ${sampleRate} Hz, not 48000`,
      bitDepth !== 16 && bitDepth !== 24 && `the sound has ${bitDepth} bits, not 16 or 24`,
      bitDepth !== tracks[0].bitDepth && 'the sound tracks differ in their bit depth',
    ].filter((fault) => fault !== false);
  });
  if (channels > 0 && !CHANNEL_COUNTS.includes(channels))
    faults.push(`the sound has ${channels} channel${channels > 1 ? 's' : ''}, not 2, 4, 8 or 16`);
  return [...new Set(faults)];
}

/** The further rules of SMPTE RDD 9, the MXF of XDCAM HD. */
export class Rdd9Rules implements ProfileRules {
  private inPartition = 0;

  constructor(private readonly findings: Findings) {}

  takePartition({ offset, pack }: Partition): void {
    this.inPartition = 0;
    if (pack.kag !== RDD9_KAG) this.layout(`the KAG is ${pack.kag}, not ${RDD9_KAG}`, offset, 'kag');
    if (patternName(pack.pattern) !== 'OP1a')
      this.layout(`the pattern is ${patternName(pack.pattern)}, not OP1a`, offset, 'pattern');
  }

  takeElement(offset: number, track: EssenceTrack, partition: Partition): void {
    if ((offset - partition.offset) % RDD9_KAG !== 0)
      this.layout('an element does not start on the grid', offset, 'grid');
    if (partition.pack.kind === 'header') this.layout('the header partition holds essence', offset, 'header');
    const most = rdd9PartitionLength(track.editRate) + RDD9_MAX_GOP;
    if (track.type === 'video' && ++this.inPartition === most + 1)
      this.layout(`a partition has more than ${most} frames`, partition.offset, 'length');
  }

  finish({ tracks, statistics: profile, hasSystemItem, hasIndex, hasRandomIndex }: FileSummary): void {
    const lacking = Object.entries({
      'system item': hasSystemItem,
      'index table': hasIndex,
      'random index pack': hasRandomIndex,
    });
    for (const [name, isThere] of lacking) if (!isThere) this.layout(`there is no ${name}`, 0, name);
    if (tracks.some(({ wrapping, bodySid }) => wrapping !== 'frame' || bodySid === 0))
      this.layout('not every track is frame wrapped in this file', 0, 'wrapping');

    const [pictures, sounds] = ['video', 'audio'].map((kind) => tracks.filter(({ type }) => type === kind));
    const pictureFaults = [
      ...rdd9PictureFaults(pictures.length, profile?.formats ?? pictures, pictures[0]?.editRate),
      ...(profile && profile.maxGop > RDD9_MAX_GOP
        ? [`a GOP has ${profile.maxGop} pictures, more than ${RDD9_MAX_GOP}`]
        : []),
    ];
    const soundFaults = [
      ...rdd9SoundFaults(sounds.map(({ codec, pcm }) => ({ codec, ...pcm }))),
      ...(sounds.some(({ pcm }) => pcm && pcm.channels > 1) ? ['a sound track has more than one channel'] : []),
      ...(sounds.some(({ descriptor, pcm }) => pcm && descriptor?.kind !== 'AES3AudioDescriptor')
        ? ['the sound is not mapped as AES3']
        : []),
    ];
    for (const text of new Set(pictureFaults))
      this.findings.add('rdd9-picture', text, { offset: pictures[0]?.descriptor?.offset ?? 0, subject: text });
    for (const text of soundFaults)
      this.findings.add('rdd9-sound', text, { offset: sounds[0].descriptor?.offset ?? 0, subject: text });
    if (sounds.length === 0) this.findings.add('rdd9-sound', 'there is no sound', { offset: 0, isHarmless: true });
  }

  private layout(text: string, offset: number, subject: string): void {
    this.findings.add('rdd9-layout', text, { offset, subject });
  }
}
