import type { AudioFrame } from './packet.js';

export type AudioCodec = 'mp1' | 'mp2' | 'mp3' | 'aac' | 'ac3' | 'eac3';

/** What a frame's header says. Frames with the same header may share one object. */
export interface AudioFormat {
  codec: AudioCodec;
  /** The rate at which `samples` are counted. Spectral band replication plays at twice this. */
  sampleRate: number;
  channels: number;
  /** Two channels that are two programmes, not left and right. */
  isDualMono: boolean;
  /** Bits a second, where the header says. */
  bitRate: number | undefined;
  aac?: AacFormat;
}

export interface AacFormat {
  isLatm: boolean;
  /** The audio object type of ISO/IEC 14496-3 Table 1.1: 5 and 29 where the header names HE-AAC. */
  objectType: number;
  /** The rate after spectral band replication, where the header says. */
  outputRate?: number;
}

export interface FrameHeader {
  /** 0 for MPEG audio in free format, whose frames are as long as it is to the next header. */
  size: number;
  samples: number;
  /** Undefined for a frame that is whole but cannot be decoded, because its configuration has not come yet. */
  format: AudioFormat | undefined;
  /** A further substream, which belongs with the frame before it. `extraChannels` is what it adds to the programme. */
  continues?: { extraChannels: number };
}

/** One kind of self-synchronising frame. */
export interface AudioSyntax {
  /** Undefined where no such frame starts at `at`. It may look at up to HEADER_REACH bytes. */
  read(bytes: Uint8Array, at: number): FrameHeader | undefined;
}

export const HEADER_LOOKAHEAD = 16;

export interface CodedAudioFrame extends AudioFrame {
  readonly format: AudioFormat;
}
