import { ratioValue } from '../../../core/rational.js';
import { blockAlign, type PcmFormat } from '../../../media/pcm-format.js';
import { MAX_FRAME_RATE } from '../../../media/positioned-packet.js';
import type { EssenceTrack } from '../demux/packages.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import type { Findings, Where } from './findings.js';

/** The part of an edit unit by which rounding may overstate a length. */
const LENGTH_TOLERANCE = 1e-3;
/** An element of a cadence, such as 1602, 1601, is less than this many samples from the mean. */
const CADENCE_TOLERANCE = 2;

/** Checks the sizes of PCM elements (ST 382). */
export class PcmRules {
  private totalBytes = 0;
  /** The last element, if its length was off the cadence. Only the track's last may be, so the report waits. */
  private offCadence: { text: string; where: Where } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly format: PcmFormat,
    private readonly findings: Findings,
  ) {}

  /** How many edit units the samples so far last. */
  get editUnitCount(): number {
    const samples = this.totalBytes / blockAlign(this.format);
    const editUnitsPerSample = ratioValue(this.track.editRate) / this.format.sampleRate;
    return Math.ceil(samples * editUnitsPerSample - LENGTH_TOLERANCE);
  }

  take(size: number, offset: number, editUnit: number): void {
    const { track, format, findings } = this;
    // A D-10 element has a header, and always room for eight channels.
    if (track.mapping === MAPPING_BYTES.d10) return;
    if (this.offCadence) findings.add('sound-cadence', this.offCadence.text, this.offCadence.where);
    this.offCadence = undefined;
    this.totalBytes += size;

    const where = { offset, editUnit, track: track.number };
    const samples = size / blockAlign(format);
    if (!Number.isInteger(samples)) {
      const text = `an element of ${size} bytes does not hold whole samples of ${blockAlign(format)} bytes`;
      findings.add('sound-samples', text, where);
    }

    const editRate = ratioValue(track.editRate);
    const hasCadence = track.wrapping === 'frame' && editRate <= MAX_FRAME_RATE;
    const meanSamples = format.sampleRate / editRate;
    if (hasCadence && Math.abs(samples - meanSamples) >= CADENCE_TOLERANCE) {
      const mean = Number(meanSamples.toFixed(2));
      this.offCadence = {
        text: `an element has ${Math.floor(samples)} samples, and an edit unit lasts ${mean}`,
        where,
      };
    }
  }

  checkDescriptor({ descriptor, pcm, number, codec }: EssenceTrack): void {
    if (codec !== 'pcm' || !pcm || descriptor?.BlockAlign === undefined) return;
    const { BlockAlign, AverageBytesPerSecond } = descriptor;
    const where = { offset: descriptor.offset!, track: number };
    const byteRate = BlockAlign * pcm.sampleRate;
    if (BlockAlign !== blockAlign(pcm)) {
      const text = `BlockAlign is ${BlockAlign}, and the channels and bits make ${blockAlign(pcm)}`;
      this.findings.add('descriptor-sound', text, where);
    } else if (AverageBytesPerSecond !== undefined && AverageBytesPerSecond !== byteRate) {
      const text = `AverageBytesPerSecond is ${AverageBytesPerSecond}, not ${byteRate}`;
      this.findings.add('descriptor-sound', text, { ...where, isHarmless: true });
    }
  }
}
