import type { AvcFormat } from '../../codecs/avc/parameter-sets.js';
import { isVideoCodec } from '../../codecs/codecs.js';
import { detectAudio } from '../../codecs/detect-audio.js';
import { hexByte } from '../../core/bytes.js';
import { rational } from '../../core/rational.js';
import { createHeaderParser } from '../../formats/mxf/demux/header-parser.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import type { ReadContext } from '../../formats/mxf/demux/read-context.js';
import type { TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import type { VideoFormat } from '../../media/video-format.js';

/** What `VideoDecoder.configure` takes. There is no description, because the packets carry their own headers. */
export interface VideoDecoderConfiguration {
  codec: string;
  codedWidth: number;
  codedHeight: number;
  displayAspectWidth: number;
  displayAspectHeight: number;
}

/** What `AudioDecoder.configure` takes. */
export interface AudioDecoderConfiguration {
  codec: string;
  sampleRate: number;
  numberOfChannels: number;
}

/** RFC 6381. */
const CODEC_STRINGS: Record<string, string | undefined> = {
  ...{ mpeg1: 'mp4v.6A', mpeg2: 'mp4v.61', mpeg4: 'mp4v.20', mp1: 'mp4a.6B', mp2: 'mp4a.6B', mp3: 'mp3' },
  ...{ ac3: 'ac-3', eac3: 'ec-3', alaw: 'alaw' },
};

export function videoConfiguration(track: EssenceTrack, context: ReadContext): VideoDecoderConfiguration | undefined {
  if (!isVideoCodec(track.codec)) return undefined;
  const format = createHeaderParser(track, context.newKernel(), context.reporter.muted()).first?.format;
  if (!format) return undefined;
  const { numerator, denominator } = rational(format.aspectRatio.numerator, format.aspectRatio.denominator);
  return {
    codec: videoCodecString(format),
    codedWidth: format.width,
    codedHeight: format.height,
    displayAspectWidth: numerator,
    displayAspectHeight: denominator,
  };
}

function videoCodecString(format: VideoFormat): string {
  const { profile, constraints, level } = format as AvcFormat;
  return CODEC_STRINGS[format.codec] ?? `avc1.${[profile, constraints, level].map(hexByte).join('')}`;
}

/** Undefined for LATM, which WebCodecs has no name for, and for opaque sound. */
export function audioConfiguration(
  { codec, pcm, head }: EssenceTrack,
  info: TrackInfo,
): AudioDecoderConfiguration | undefined {
  const aac = head && codec === 'aac' ? detectAudio(head, 1, true)?.[0].aac : undefined;
  const pcmName = pcm && (pcm.bitDepth === 8 ? 'pcm-u8' : `pcm-s${pcm.bitDepth}`);
  const name = CODEC_STRINGS[codec] ?? pcmName ?? (aac && !aac.isLatm ? `mp4a.40.${aac.objectType}` : undefined);
  const { sampleRate, channels } = info;
  return name && sampleRate && channels ? { codec: name, sampleRate, numberOfChannels: channels } : undefined;
}
