import { ratioValue } from '../../../core/rational.js';
import { blockAlign } from '../../../media/pcm-format.js';
import type { EssenceTrack } from '../demux/packages.js';
import { MAX_FRAME_RATE } from '../demux/packetizers/pcm.js';
import { MAPPING_BYTES } from '../mappings/mapping.js';
import type { Findings } from './findings.js';

/** Checks the sizes of PCM elements (ST 382). */
export class PcmRules {
  bytes = 0;
  private odd: { text: string; offset: number; editUnit: number } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly findings: Findings,
  ) {}

  /** How many edit units its samples last. */
  get length(): number {
    return Math.ceil(
      (this.bytes / blockAlign(this.track.pcm!)) * (ratioValue(this.track.editRate) / this.track.pcm!.sampleRate) -
        1e-3,
    );
  }

  take(size: number, offset: number, editUnit: number): void {
    const { track, findings, odd } = this;
    const pcm = track.pcm!;
    if (track.mapping === MAPPING_BYTES.d10) return;
    // Only the last element may be short, so each is reported when the next one comes.
    if (odd) findings.add('sound-cadence', odd.text, { ...odd, track: track.number });
    const samples = size / blockAlign(pcm);
    if (!Number.isInteger(samples))
      findings.add(
        'sound-samples',
        `an element of ${size} bytes does not hold whole samples of ${blockAlign(pcm)} bytes`,
        { offset, editUnit, track: track.number },
      );
    this.bytes += size;
    const usual = pcm.sampleRate / ratioValue(track.editRate);
    const isOdd =
      track.wrapping === 'frame' && ratioValue(track.editRate) <= MAX_FRAME_RATE && Math.abs(samples - usual) >= 2;
    this.odd = isOdd
      ? {
          text: `an element has ${Math.floor(samples)} samples, and an edit unit lasts ${Number(usual.toFixed(2))}`,
          offset,
          editUnit,
        }
      : undefined;
  }

  finish({ descriptor, pcm, number, codec }: EssenceTrack): void {
    const { BlockAlign, AverageBytesPerSecond, offset } = descriptor!;
    const where = { offset: offset!, track: number };
    if (codec !== 'pcm' || BlockAlign === undefined) return;
    if (BlockAlign !== blockAlign(pcm!))
      this.findings.add(
        'descriptor-sound',
        `BlockAlign is ${BlockAlign}, and the channels and bits make ${blockAlign(pcm!)}`,
        where,
      );
    else if ((AverageBytesPerSecond ?? BlockAlign * pcm!.sampleRate) !== BlockAlign * pcm!.sampleRate) {
      this.findings.add(
        'descriptor-sound',
        `AverageBytesPerSecond is ${AverageBytesPerSecond}, not ${BlockAlign * pcm!.sampleRate}`,
        { ...where, isHarmless: true },
      );
    }
  }
}
