import type { Reporter } from '../core/diagnostics.js';
import type { Kernel } from '../kernel/kernel.js';
import type { AudioCodec, AudioFormat } from '../media/audio-format.js';
import type { VideoCodec, VideoFormat } from '../media/video-format.js';
import { createAdtsFilter } from './aac/adts-filter.js';
import { carriesAacConfiguration } from './aac/configuration-frame.js';
import { withAacConfiguration } from './aac/repeat-configuration.js';
import { avcCodecString } from './avc/codec-string.js';
import { AVC_FRAMING } from './avc/configuration-record.js';
import type { AvcFormat } from './avc/parameter-sets.js';
import { AvcParser } from './avc/parser.js';
import { prependDescription, type BitstreamFilter } from './bitstream-filter.js';
import { HEVC_FRAMING } from './hevc/configuration-record.js';
import { HEVC_END_OF_SEQUENCE } from './hevc/nal-header.js';
import { HevcParser } from './hevc/parser.js';
import { hevcCodecString } from './hevc/profile.js';
import type { HevcFormat } from './hevc/sps.js';
import { Mpeg2Parser } from './mpeg2/parser.js';
import { Mpeg4Parser } from './mpeg4/parser.js';
import { createAnnexBFilter } from './nal/annex-b-filter.js';
import type { VideoParser } from './video-parser.js';

/** All that the pipeline knows of a picture codec. How a container names it is that container's business. */
export interface VideoCodecEntry {
  readonly type: 'video';
  /** The extension of a file that holds its elementary stream. */
  readonly extension: string;
  /** Its RFC 6381 name, as WebCodecs takes it. */
  codecString(format: VideoFormat): string;
  /** Matches the other names by which a caller may give it. */
  readonly aliases: RegExp;
  createParser(kernel: Kernel, reporter: Reporter): VideoParser;
  /** Makes a caller's packets into the byte stream that the parser takes. */
  createBitstreamFilter(reporter: Reporter): BitstreamFilter;
  /** Its closed key frames are IDR pictures, at which a decoder forgets every picture before. */
  readonly hasIdrPictures: boolean;
  /** After these bytes a decoder starts afresh at any key frame, and not only at an IDR picture. */
  readonly endOfSequence?: Uint8Array;
}

/** All that the pipeline knows of a compressed audio codec. `AudioParser` tells these apart by their bytes. */
export interface AudioCodecEntry {
  readonly type: 'audio';
  readonly extension: string;
  /** Its RFC 6381 name, or undefined where the format has none. */
  codecString(format: AudioFormat | undefined): string | undefined;
  readonly aliases?: RegExp;
  createBitstreamFilter?(reporter: Reporter): BitstreamFilter;
  /** How many frames a decoder needs before the first one that it is to get right. */
  readonly preRollFrames: number;
  /** How many samples at the start of a frame are made partly from the frame before. */
  readonly overlapSamples: number;
  /** Whether a frame carries a configuration that later frames may rely on. Absent where each describes itself. */
  readonly carriesConfiguration?: (frame: Uint8Array) => boolean;
  /** A copy of a frame that a decoder can start at, where the frame itself relies on an earlier configuration. */
  readonly withConfiguration?: (frame: Uint8Array, format: AudioFormat) => Uint8Array | undefined;
  /** It travels in private stream 1, having no stream_id of its own (ISO/IEC 13818-1 Table 2-22). */
  readonly isPrivateStream: boolean;
}

/** A layer III frame may keep its bits in this many frames before it. Other codecs overlap with one. */
const MP3_PRE_ROLL_FRAMES = 10;
/** A layer I frame has 384 samples, and the synthesis filter looks back over 512. */
const MP1_PRE_ROLL_FRAMES = 2;
/** The synthesis filter of MPEG audio looks back over fifteen slots of 32 samples. */
const POLYPHASE_OVERLAP = 480;
const MP3_GRANULE_SAMPLES = 576;

export const VIDEO_CODECS: Record<VideoCodec, VideoCodecEntry> = {
  mpeg1: {
    type: 'video',
    extension: 'm1v',
    codecString: () => 'mp4v.6A',
    aliases: /^mp4v\.6a/,
    createParser: (kernel, reporter) => new Mpeg2Parser(kernel, reporter),
    createBitstreamFilter: () => prependDescription,
    hasIdrPictures: false,
  },
  mpeg2: {
    type: 'video',
    extension: 'm2v',
    codecString: () => 'mp4v.61',
    aliases: /^mp4v\.6[0-5]/,
    createParser: (kernel, reporter) => new Mpeg2Parser(kernel, reporter),
    createBitstreamFilter: () => prependDescription,
    hasIdrPictures: false,
  },
  mpeg4: {
    type: 'video',
    extension: 'm4v',
    codecString: () => 'mp4v.20',
    aliases: /^mp4v\.20/,
    createParser: (kernel, reporter) => new Mpeg4Parser(kernel, reporter),
    createBitstreamFilter: () => prependDescription,
    hasIdrPictures: false,
  },
  avc: {
    type: 'video',
    extension: 'h264',
    codecString: (format) => avcCodecString(format as AvcFormat),
    aliases: /^(avc[13]\b|h\.?264$)/,
    createParser: (kernel, reporter) => new AvcParser(kernel, reporter),
    createBitstreamFilter: (reporter) => createAnnexBFilter(AVC_FRAMING, reporter),
    hasIdrPictures: true,
  },
  hevc: {
    type: 'video',
    extension: 'hevc',
    codecString: (format) => hevcCodecString(format as HevcFormat),
    aliases: /^(hvc1\b|hev1\b|h\.?265$)/,
    createParser: (kernel, reporter) => new HevcParser(kernel, reporter),
    createBitstreamFilter: (reporter) => createAnnexBFilter(HEVC_FRAMING, reporter),
    hasIdrPictures: true,
    endOfSequence: HEVC_END_OF_SEQUENCE,
  },
};

export const AUDIO_CODECS: Record<AudioCodec, AudioCodecEntry> = {
  mp1: {
    type: 'audio',
    extension: 'mp1',
    codecString: () => 'mp4a.6B',
    preRollFrames: MP1_PRE_ROLL_FRAMES,
    overlapSamples: POLYPHASE_OVERLAP,
    isPrivateStream: false,
  },
  mp2: {
    type: 'audio',
    extension: 'mp2',
    codecString: () => 'mp4a.6B',
    preRollFrames: 1,
    overlapSamples: POLYPHASE_OVERLAP,
    isPrivateStream: false,
  },
  mp3: {
    type: 'audio',
    extension: 'mp3',
    codecString: () => 'mp3',
    aliases: /^mp4a\.(40\.34|69|6b)/,
    preRollFrames: MP3_PRE_ROLL_FRAMES,
    overlapSamples: MP3_GRANULE_SAMPLES + POLYPHASE_OVERLAP,
    isPrivateStream: false,
  },
  aac: {
    type: 'audio',
    extension: 'aac',
    // WebCodecs has no name for LATM.
    codecString: (format) => (format?.aac && !format.aac.isLatm ? `mp4a.40.${format.aac.objectType}` : undefined),
    aliases: /^mp4a\.(40|6[678])/,
    createBitstreamFilter: createAdtsFilter,
    carriesConfiguration: carriesAacConfiguration,
    withConfiguration: withAacConfiguration,
    preRollFrames: 1,
    overlapSamples: 1024,
    isPrivateStream: false,
  },
  ac3: {
    type: 'audio',
    extension: 'ac3',
    codecString: () => 'ac-3',
    aliases: /^ac-3$/,
    preRollFrames: 1,
    overlapSamples: 256,
    isPrivateStream: true,
  },
  eac3: {
    type: 'audio',
    extension: 'eac3',
    codecString: () => 'ec-3',
    aliases: /^ec-3$/,
    preRollFrames: 1,
    overlapSamples: 256,
    isPrivateStream: true,
  },
};

export function isVideoCodec(codec: string): codec is VideoCodec {
  return Object.hasOwn(VIDEO_CODECS, codec);
}

export function isAudioCodec(codec: string): codec is AudioCodec {
  return Object.hasOwn(AUDIO_CODECS, codec);
}

/** Undefined for PCM, and for a codec that is not parsed. */
export function codecEntryOf(codec: string): VideoCodecEntry | AudioCodecEntry | undefined {
  if (isVideoCodec(codec)) return VIDEO_CODECS[codec];
  return isAudioCodec(codec) ? AUDIO_CODECS[codec] : undefined;
}

/** The table's name for a codec that a caller gives by an alias. Any other name comes back as it is. */
export function canonicalCodecName(name: string): string {
  const entries = [...Object.entries(VIDEO_CODECS), ...Object.entries(AUDIO_CODECS)];
  const match = entries.find(([, entry]) => entry.aliases?.test(name));
  return match ? match[0] : name;
}

export function createVideoParser(codec: VideoCodec, kernel: Kernel, reporter: Reporter): VideoParser {
  return VIDEO_CODECS[codec].createParser(kernel, reporter);
}
