import { createVideoParser } from '../../../../codecs/codecs.js';
import { detectVideo } from '../../../../codecs/detect-video.js';
import { readPesHeader } from '../../../../codecs/pes/header.js';
import { hexWord } from '../../../../core/bytes.js';
import type { Reporter } from '../../../../core/diagnostics.js';
import { rational, ratioValue, type Rational } from '../../../../core/rational.js';
import type { Kernel } from '../../../../kernel/kernel.js';
import type { TrackType } from '../../../../media/packet.js';
import type { PcmFormat } from '../../../../media/pcm-format.js';
import type { VideoFormat } from '../../../../media/video-format.js';
import type { Klv } from '../../klv/klv.js';
import { MAPPING_BYTES, mpegContainer, type Wrapping } from '../../mappings/mapping.js';
import { PcmMapping } from '../../mappings/pcm.js';
import { containerLabel, label } from '../../metadata/labels.js';
import type { MetadataSet } from '../../metadata/model.js';

/** What PCM is, which its bytes cannot tell. The sample rate is taken for 48000 where the sizes allow that. */
export type SoundHints = Partial<PcmFormat>;

/** The first elements that have one key. */
export interface Sample {
  type: TrackType;
  klv: Klv;
  /** The start of each that is not empty. */
  heads: Uint8Array[];
  sizes: number[];
}

const MPEG_WRAPPINGS: Record<number, Wrapping | undefined> = { 5: 'frame', 6: 'clip', 7: 'unconstrained' };
const PCM_WRAPPINGS: Record<number, Wrapping | undefined> = {
  1: 'frame',
  3: 'frame',
  2: 'clip',
  4: 'clip',
  11: 'unconstrained',
  12: 'unconstrained',
};
const CODING_NODES = { mpeg1: '10', mpeg2: '01', mpeg4: '20', avc: '31' };
/** Bytes 13 and 15 of a key, for elements that are not an MPEG mapping's. */
const D10_PICTURE = 0x0501;
const D10_SOUND = 0x0610;
const VBI = 0x1701;
const ANC = 0x1702;
const USUAL_SAMPLE_RATE = 48000;

export function formatOfVideo(head: Uint8Array, kernel: Kernel, reporter: Reporter): VideoFormat | undefined {
  const codec = detectVideo(head);
  return codec && codec !== 'hevc'
    ? createVideoParser(codec, kernel, reporter.muted()).parseHeaders(head)[0]?.format
    : undefined;
}

/** A descriptor with enough in it to read the elements. The repaired file's own comes from the whole bitstream. */
export function describeElements(
  sample: Sample,
  editRate: Rational,
  hints: SoundHints,
  fileReporter: Reporter,
): MetadataSet | undefined {
  const { type, klv, heads } = sample;
  const elementType = (klv.trackNumber >> 8) & 0xff;
  const kind = ((klv.trackNumber >>> 24) << 8) | elementType;
  const reporter = fileReporter.about(`element ${hexWord(klv.trackNumber)}`);
  const d10 = containerLabel(1, MAPPING_BYTES.d10, 1, 1);
  if (kind === D10_PICTURE) return { kind: 'CDCIDescriptor', EssenceContainer: d10 };
  if (kind === D10_SOUND)
    return {
      kind: 'SoundDescriptor',
      EssenceContainer: d10,
      AudioSamplingRate: rational(USUAL_SAMPLE_RATE),
      ChannelCount: hints.channels ?? 8,
      QuantizationBits: hints.bitDepth ?? 24,
    };
  if (kind === VBI || kind === ANC) {
    return {
      kind: kind === VBI ? 'VBIDataDescriptor' : 'ANCDataDescriptor',
      EssenceContainer: containerLabel(9, kind === VBI ? 0x0d : 0x0e, 0, 0),
    };
  }
  if (type === 'audio' && PCM_WRAPPINGS[elementType]) {
    const wrapping = PCM_WRAPPINGS[elementType];
    return new PcmMapping(guessPcm(sample, wrapping, editRate, hints, reporter)).buildDescriptor({
      editRate,
      wrapping,
      isFinal: false,
    });
  }
  const wrapping = MPEG_WRAPPINGS[elementType];
  const pes = heads[0] && readPesHeader(heads[0], 0, heads[0].length);
  const streamId = typeof pes === 'object' ? pes.streamId : undefined;
  const codec = type === 'video' ? heads.map(detectVideo).find(Boolean) : undefined;
  if (wrapping && (type === 'video' ? codec && codec !== 'hevc' : type === 'audio' || streamId)) {
    const EssenceContainer = mpegContainer(streamId ? MAPPING_BYTES.pes : MAPPING_BYTES.es, streamId ?? 0, wrapping);
    return {
      kind: 'Other',
      EssenceContainer,
      PictureEssenceCoding: codec && label(`030401020201${CODING_NODES[codec as VideoFormat['codec']]}`),
    };
  }
  if (type !== 'video')
    return void reporter.warn('stream-not-carried', 'nothing says what it holds, and it is not carried', klv.offset);
  throw reporter.error(
    'unsupported-format',
    'it is not MPEG video with headers, and nothing is left to say what it is',
    'Only MPEG essence can be described from its own bytes',
    klv.offset,
  );
}

function guessPcm(
  { sizes, klv }: Sample,
  wrapping: Wrapping,
  editRate: Rational,
  hints: SoundHints,
  reporter: Reporter,
): PcmFormat {
  const { sampleRate = USUAL_SAMPLE_RATE, channels, bitDepth } = hints;
  if (hints.sampleRate && channels && bitDepth) return { sampleRate, channels, bitDepth };
  const width = (sizes[0] * ratioValue(editRate)) / sampleRate;
  const blockAlign = Math.round(width);
  const fits = wrapping === 'frame' && Math.abs(width / blockAlign - 1) < 0.002 && sizes[0] % blockAlign === 0;
  const candidates = (fits ? [16, 24, 32] : [])
    .map((bits) => ({ sampleRate, channels: (8 * blockAlign) / bits, bitDepth: bits }))
    .filter(
      (format) =>
        Number.isInteger(format.channels) &&
        format.channels === (channels ?? format.channels) &&
        format.bitDepth === (bitDepth ?? format.bitDepth),
    );
  const inWords = (format: PcmFormat): string => `--channels ${format.channels} --bit-depth ${format.bitDepth}`;
  if (candidates.length === 1) {
    reporter.warn(
      'format-guessed',
      `its size fits only ${inWords(candidates[0])} at ${sampleRate} Hz, and it is taken as that`,
      klv.offset,
    );
    return candidates[0];
  }
  const remedy =
    candidates.length > 1
      ? `At ${sampleRate} Hz it fits ${candidates.map(inWords).join(', or ')}: say which`
      : 'Give --sample-rate, --channels and --bit-depth';
  throw reporter.error('choice-needed', 'it is PCM, and nothing is left to say in what format', remedy, klv.offset);
}
