import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { PcmFormat } from '../../media/pcm-format.js';

type SampleFormat = `${'u8' | 's16' | 's32' | 'f32'}${'' | '-planar'}`;

/** The part of a WebCodecs `AudioData` that is used. */
export interface AudioDataLike {
  /** Null once it is closed. */
  readonly format: SampleFormat | null;
  readonly sampleRate: number;
  readonly numberOfChannels: number;
  readonly numberOfFrames: number;
  readonly timestamp: number;
  copyTo(into: ArrayBufferView<ArrayBuffer>, options: { planeIndex: number; format: SampleFormat }): void;
}

interface SampleType {
  createArray(length: number): ArrayBufferView<ArrayBuffer> & ArrayLike<number>;
  /** The value of silence, and the distance from there to full scale. */
  zero: number;
  fullScale: number;
}

const SAMPLE_TYPES: Record<string, SampleType | undefined> = {
  u8: { createArray: (length) => new Uint8Array(length), zero: 0x80, fullScale: 0x80 },
  s16: { createArray: (length) => new Int16Array(length), zero: 0, fullScale: 0x8000 },
  s32: { createArray: (length) => new Int32Array(length), zero: 0, fullScale: 0x80000000 },
  f32: { createArray: (length) => new Float32Array(length), zero: 0, fullScale: 1 },
};

export function isAudioData(chunk: object): chunk is AudioDataLike {
  return 'numberOfFrames' in chunk && 'copyTo' in chunk;
}

/** The samples as the track stores them: interleaved little-endian integers. */
export function samplesOf(audio: AudioDataLike, pcm: PcmFormat | undefined, reporter: Reporter): Uint8Array {
  if (!pcm) {
    throw invalidArgument("An AudioData is not encoded. Encode it first, or give it to a `codec: 'pcm'` track.");
  }
  const { format, sampleRate, numberOfChannels: channels, numberOfFrames: frames } = audio;
  const type = SAMPLE_TYPES[format?.replace('-planar', '') ?? ''];
  if (!format || !type) throw invalidArgument('The AudioData is closed, or its format is not known.');
  if (sampleRate !== pcm.sampleRate || channels !== pcm.channels) {
    const expected = `${pcm.channels} at ${pcm.sampleRate} Hz`;
    throw invalidArgument(`The AudioData has ${channels} channels at ${sampleRate} Hz, and its track ${expected}.`);
  }

  // An interleaved format is one plane that holds every channel.
  const planeCount = format.endsWith('-planar') ? channels : 1;
  const plane = type.createArray((frames * channels) / planeCount);
  const quantiser = new Quantiser(type, pcm.bitDepth, frames * channels);
  for (let planeIndex = 0; planeIndex < planeCount; planeIndex++) {
    // A runtime need not convert between formats, so the samples are asked for as they are.
    audio.copyTo(plane, { planeIndex, format });
    for (let index = 0; index < plane.length; index++) quantiser.put(plane[index], index * planeCount + planeIndex);
  }
  if (quantiser.hasRounded) {
    reporter.inform('sound-rounded', `its ${format} samples were rounded to ${pcm.bitDepth} bits`);
  }
  if (quantiser.hasClipped) {
    reporter.warn('sound-clipped', `samples beyond full scale were clipped, first at ${audio.timestamp} µs`);
  }
  return quantiser.bytes;
}

/** Writes samples of one type as integers of another size, and notes whether any had to change. */
class Quantiser {
  readonly bytes: Uint8Array;
  hasRounded = false;
  hasClipped = false;
  private readonly sampleSize: number;
  private readonly fullScale: number;

  constructor(
    private readonly type: SampleType,
    bitDepth: number,
    sampleCount: number,
  ) {
    this.sampleSize = bitDepth / 8;
    this.fullScale = 2 ** (bitDepth - 1);
    this.bytes = new Uint8Array(sampleCount * this.sampleSize);
  }

  put(sample: number, index: number): void {
    const { type, fullScale, sampleSize, bytes } = this;
    const exact = ((sample - type.zero) / type.fullScale) * fullScale;
    // The largest integer is one step short of full scale, so full scale itself counts as rounding.
    const value = Math.max(-fullScale, Math.min(fullScale - 1, Math.round(exact)));
    if (Math.abs(exact) > fullScale) this.hasClipped = true;
    else if (value !== exact) this.hasRounded = true;
    for (let byte = 0; byte < sampleSize; byte++) bytes[index * sampleSize + byte] = value >> (8 * byte);
  }
}
