import { roundUp } from '../../../../core/bytes.js';
import { counted } from '../../../../core/diagnostics.js';
import { isCount, rational, ratioValue } from '../../../../core/rational.js';
import { blockAlign, isPcmDepth, MAX_SAMPLE_RATE, type PcmFormat } from '../../../../media/pcm-format.js';
import { lacksPcmFormat, MAX_CHANNELS } from '../../mappings/essence.js';
import type { MetadataSet } from '../../metadata/model.js';
import type { MxfFileReader } from '../file-reader.js';
import type { SoundHints } from './describe-essence.js';

/** Gives each PCM descriptor the part of its format that it has lost. Returns whether there was any such. */
export function completePcmDescriptors({ composition, context }: MxfFileReader, hints: SoundHints): boolean {
  const damaged = composition.tracks.filter(({ descriptor }) => descriptor && lacksPcmFormat(descriptor));
  for (const track of damaged) {
    const descriptor = track.descriptor!;
    const reporter = context.reporter.about(`track ${track.number}`);
    const format = remainingFormatOf(descriptor, hints);
    if (!format) {
      const reason = 'it is PCM, and too little is left of its descriptor to say in what format';
      throw reporter.error('choice-needed', reason, 'Give `sampleRate`, `channels` and `bitDepth`', descriptor.offset);
    }
    const { sampleRate, channels, bitDepth } = format;
    descriptor.AudioSamplingRate = rational(sampleRate);
    descriptor.ChannelCount = channels;
    descriptor.QuantizationBits = bitDepth;
    descriptor.BlockAlign = blockAlign(format);
    const text = `its descriptor is damaged, and it is taken as ${counted(channels, 'channel')} of ${bitDepth} bits at ${sampleRate} Hz`;
    reporter.warn('format-guessed', text, descriptor.offset);
  }
  return damaged.length > 0;
}

/** A value is the descriptor's own, or else the caller's, or else follows from the sizes of a block and of a second. */
function remainingFormatOf(descriptor: MetadataSet, hints: SoundHints): PcmFormat | undefined {
  const { AudioSamplingRate: rate, ChannelCount, QuantizationBits } = descriptor;
  const { BlockAlign: blockSize, AverageBytesPerSecond: bytesPerSecond } = descriptor;
  const statedRate = rate && Math.round(ratioValue(rate));
  const sampleRate = firstCount([statedRate, hints.sampleRate, quotientOf(bytesPerSecond, blockSize)], MAX_SAMPLE_RATE);

  const blockBits = blockSize && 8 * blockSize;
  const statedDepth = roundUp(QuantizationBits ?? 0, 8);
  const knownDepth = isPcmDepth(statedDepth) ? statedDepth : hints.bitDepth;
  const channels = firstCount([ChannelCount, hints.channels, quotientOf(blockBits, knownDepth)], MAX_CHANNELS);
  const bitDepth = knownDepth ?? quotientOf(blockBits, channels);
  if (!sampleRate || !channels || !bitDepth) return undefined;
  return isPcmDepth(bitDepth) ? { sampleRate, channels, bitDepth } : undefined;
}

/** Undefined where either value is missing or zero. */
function quotientOf(dividend: number | undefined, divisor: number | undefined): number | undefined {
  return dividend && divisor ? dividend / divisor : undefined;
}

function firstCount(candidates: (number | undefined)[], max: number): number | undefined {
  return candidates.find((value) => isCount(value, 1, max));
}
