import { MAX_SBR_CORE_RATE } from '../../../codecs/aac/sbr.js';
import { counted } from '../../../core/diagnostics.js';
import { isValidRate, ratioValue } from '../../../core/rational.js';
import type { AudioCodec, AudioFormat } from '../../../media/audio-format.js';
import type { EssenceTrack } from '../demux/packages.js';
import { identifyEssence } from '../mappings/essence.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import { isBlankLabel, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { describeValue, DescriptorCheck, isEqual } from './descriptor-check.js';
import type { Findings } from './findings.js';

// Holds a sound descriptor against its essence (ST 381-2 10.4, ST 382).

/** Codecs whose labels writers share or confuse. Any other codec is a family of its own. */
const CODEC_FAMILIES: Record<string, string | undefined> = { mp1: 'mp2', mp3: 'mp2', eac3: 'ac3' };

/** The layers that each label of MPEG audio stands for, by its bytes 13 to 15. */
const LAYERS_BY_LABEL: Record<string, AudioCodec[] | undefined> = {
  '030204': ['mp1'],
  // The register names this one for layers I and II, and ST 338 for layers II and III.
  '030205': ['mp1', 'mp2', 'mp3'],
  '030206': ['mp1'],
  '040101': ['mp1'],
  '040102': ['mp2'],
  '040103': ['mp3'],
  '040201': ['mp1'],
  '040202': ['mp2'],
  '040203': ['mp3'],
};
/** The labels that stand for several layers, or for any AAC. They fit where a more exact one exists too. */
const BROAD_LABELS = ['030205', '030301'];
/** The labels of AAC. No header need announce its tools, so any may be the right one. */
const AAC_LABELS = ['040301', '040302', '040401', '040402', '040403'];
const HIGH_EFFICIENCY_LABELS = ['040302', '040402', '040403'];
/** The channels of the mono and stereo programmes of ST 2035, by bytes 13 and 14 of their labels. */
const PROGRAMME_CHANNELS: Record<string, number | undefined> = { '0101': 1, '0102': 2 };
/** Bytes 9 to 12 of the labels of compressed sound. */
export const COMPRESSED_SOUND_ITEM = '04020202';

const MAX_QUANTIZATION_BITS = 32;
/** The sizes of a D-10 sample, and how many of its eight channels may be in use (ST 386). */
const D10_BITS = [16, 20, 24];
const MAX_D10_CHANNELS = 8;

/** What a track's frames of compressed sound have shown. */
export interface CodedSoundSummary {
  format: AudioFormat;
  hasOneBitRate: boolean;
  /** The most that a frame's header gives. A multichannel extension may add to them. */
  maxChannels: number;
  /** The descriptor that they call for. */
  descriptor: MetadataSet;
}

export function checkCodedSoundDescriptor(track: EssenceTrack, sound: CodedSoundSummary, findings: Findings): void {
  const { descriptor, number } = track;
  if (!descriptor) return;
  const check = new DescriptorCheck(
    descriptor,
    sound.descriptor,
    { offset: descriptor.offset!, track: number },
    findings,
  );
  checkCodec(check, sound.format);
  checkRateAndChannels(check, sound);

  const { MPEGAudioBitRate: kilobitRate, QuantizationBits: bits = 0 } = descriptor;
  const { bitRate } = sound.format;
  if (kilobitRate && bitRate) {
    const isTrueOfEveryFrame = sound.hasOneBitRate && Math.abs(kilobitRate - bitRate / 1000) < 1;
    const text = `the bit rate is given as ${kilobitRate} kb/s, which is not true of every frame`;
    if (!isTrueOfEveryFrame) check.report('descriptor-sound', 'bitRate', text);
  }
  // Compressed sound has no sample size of its own, so any that a decoder could give out will do.
  if (bits > MAX_QUANTIZATION_BITS) check.report('descriptor-sound', 'bits', `QuantizationBits is ${bits}`);
  checkChannelAssignment(check);
}

/** The hex digits of a label from byte 13 to `lastByte`. */
function leafOf(ul: string | undefined, lastByte: number): string {
  return ul?.slice(24, 2 * lastByte) ?? '';
}

function checkChannelAssignment(check: DescriptorCheck): void {
  const { MPEGAudioChannelAssignment: stated, ChannelCount: channels } = check.stated;
  const actual = check.actual.MPEGAudioChannelAssignment;
  if (stated === undefined) return;
  const assigned = PROGRAMME_CHANNELS[leafOf(stated, 14)];
  if (assigned !== undefined && assigned !== channels) {
    const text = `MPEGAudioChannelAssignment is for ${counted(assigned, 'channel')}, and ChannelCount is ${channels}`;
    check.report('descriptor-sound', 'assignment', text);
  } else if (assigned === undefined && actual !== undefined && !isEqual(stated, actual)) {
    // Another standard may have a label for the same layout.
    const isOtherStandard = leafOf(stated, 13) !== leafOf(actual, 13);
    check.reportDifference('descriptor-sound', 'MPEGAudioChannelAssignment', isOtherStandard);
  }
}

function checkCodec(check: DescriptorCheck, format: AudioFormat): void {
  const coding = check.stated.SoundEssenceCoding ?? '';
  const leaf = itemOf(coding).startsWith(COMPRESSED_SOUND_ITEM) ? leafOf(coding, 15) : '';
  const layers = LAYERS_BY_LABEL[leaf];
  const { codec } = identifyEssence('audio', check.stated);
  const namesCodec = layers ? layers.includes(format.codec) : familyOf(codec) === familyOf(format.codec);
  if (namesCodec) {
    if (leaf && !isExactEnough(leaf, check.actual, format)) {
      check.reportDifference('descriptor-codec', 'SoundEssenceCoding', true);
    }
    return;
  }
  const text = `the labels say ${layers?.length === 1 ? layers[0] : codec}, and the bitstream is ${format.codec}`;
  // With no coding label, the codec was only assumed from the container's.
  check.report('descriptor-codec', 'codec', text, isBlankLabel(coding));
}

function isExactEnough(leaf: string, actual: MetadataSet, { aac, sampleRate }: AudioFormat): boolean {
  const actualLeaf = leafOf(actual.SoundEssenceCoding, 15);
  if (leaf === actualLeaf || BROAD_LABELS.includes(leaf)) return true;
  // ST 338 and the register's MPEG node, which byte 13 tells apart, each have labels for the layers.
  if (!aac) return leaf in LAYERS_BY_LABEL && leaf.slice(0, 2) !== actualLeaf.slice(0, 2);
  return HIGH_EFFICIENCY_LABELS.includes(leaf) ? sampleRate <= MAX_SBR_CORE_RATE : AAC_LABELS.includes(leaf);
}

function checkRateAndChannels(check: DescriptorCheck, { format, maxChannels }: CodedSoundSummary): void {
  const { aac, sampleRate } = format;
  const { stated } = check;
  const mayBeHighEfficiency = aac !== undefined && sampleRate <= MAX_SBR_CORE_RATE;
  const rate = stated.AudioSamplingRate && ratioValue(stated.AudioSamplingRate);
  const rates = [sampleRate, aac?.outputRate, mayBeHighEfficiency ? 2 * sampleRate : sampleRate];
  if (rate !== undefined && !rates.includes(rate)) {
    check.report('descriptor-sound', 'rate', `AudioSamplingRate is ${rate}, and the bitstream gives ${sampleRate}`);
  }
  const mayBeParametricStereo = mayBeHighEfficiency && stated.ChannelCount === 2 && maxChannels === 1;
  if (mayBeParametricStereo || stated.ChannelCount === maxChannels) return;
  check.compare('descriptor-sound', [{ name: 'ChannelCount', holds: isEqual }]);
}

function familyOf(codec: string): string {
  return CODEC_FAMILIES[codec] ?? codec;
}

/** PCM has no headers, so its descriptor's values are held against each other. `PcmRules` holds them against its sizes. */
export function checkPcmDescriptor({ descriptor, mapping, number, type }: EssenceTrack, findings: Findings): void {
  const isPcmMapping = mapping === MAPPING_BYTES.wave || mapping === MAPPING_BYTES.d10;
  if (!descriptor || type !== 'audio' || !isPcmMapping) return;
  const { ChannelCount: channels = 0, QuantizationBits: bits = 0, AudioSamplingRate: rate } = descriptor;
  const { BlockAlign: blockSize, AverageBytesPerSecond: byteRate } = descriptor;
  const report = (text: string, isHarmless = false): void =>
    findings.add('descriptor-sound', text, { offset: descriptor.offset!, track: number, isHarmless });

  const isD10 = mapping === MAPPING_BYTES.d10;
  const bitsFit = isD10 ? D10_BITS.includes(bits) : bits > 0 && bits <= MAX_QUANTIZATION_BITS;
  const channelsFit = channels > 0 && (!isD10 || channels <= MAX_D10_CHANNELS);
  if (!isValidRate(rate) || !bitsFit || !channelsFit) {
    report(`no PCM has ${counted(channels, 'channel')} of ${bits} bits at a rate of ${describeValue(rate)}`);
    return;
  }
  if (blockSize === undefined) return;
  const expectedSize = channels * Math.ceil(bits / 8);
  const expectedRate = Math.round(blockSize * ratioValue(rate));
  // A rate that is no whole number of samples a second may have been rounded before it was multiplied.
  const tolerance = rate.denominator === 1 ? 1 : blockSize;
  if (blockSize !== expectedSize) {
    report(`BlockAlign is ${blockSize}, and ${counted(channels, 'channel')} of ${bits} bits make ${expectedSize}`);
  } else if (byteRate !== undefined && Math.abs(byteRate - expectedRate) >= tolerance) {
    const text = `AverageBytesPerSecond is ${byteRate}, and BlockAlign and AudioSamplingRate make ${expectedRate}`;
    report(text, byteRate === 0);
  }
}

/** The labels of a track's channels name channels that it has, each once, and groups that it has (ST 377-4). */
export function checkChannelLabels({ descriptor, number }: EssenceTrack, findings: Findings): void {
  const { SubDescriptors: labels = [], ChannelCount: channels = 0 } = descriptor ?? {};
  const labelled = new Set<number>();
  for (const { kind, MCAChannelID: channel, offset } of labels) {
    if (kind !== 'AudioChannelLabelSubDescriptor' || channel === undefined) continue;
    const where = { offset: offset!, track: number };
    if (channel < 1 || channel > channels) {
      const text = `a label is for channel ${channel}, and the track has ${counted(channels, 'channel')}`;
      // Some writers count channels from 0.
      findings.add('channel-label', text, { ...where, isHarmless: channel === 0 });
    } else if (labelled.has(channel)) {
      findings.add('channel-label', `channel ${channel} has two labels`, where);
    }
    labelled.add(channel);
  }
}

/** A channel's soundfield group may be described with another track of the file. */
export function checkSoundfieldLinks(sets: readonly MetadataSet[], findings: Findings): void {
  const groups = sets.filter(({ kind }) => kind === 'SoundfieldGroupLabelSubDescriptor');
  const groupIds = new Set(groups.map(({ MCALinkID }) => MCALinkID));
  for (const { SoundfieldGroupLinkID: id, offset } of sets) {
    if (isBlankLabel(id) || groupIds.has(id)) continue;
    const where = { offset: offset!, subject: 'group', isHarmless: true };
    findings.add('channel-label', "a channel's label names a soundfield group that is missing", where);
  }
}
