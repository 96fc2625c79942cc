import type { AudioFormat } from '../../../../media/audio-format.js';
import type { ElementChunk } from '../element-reader.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, joined } from '../payload.js';

/** A picture, a sound frame, a run of samples or an element that is not understood. It may be empty. */
export interface StoredPacket {
  track: EssenceTrack;
  /** Good only while the unit is being taken. */
  data: Uint8Array;
  /** Where in the file it, or the element that it starts in, lies. */
  offset: number;
  /** The edit unit that it is stored in, or that a sound frame starts in. */
  position: number;
  /** It is empty, and every picture stored before it is shown before it. */
  endsOrder?: boolean;
  /** For sound: its first sample, counted from the first edit unit stored. */
  sound?: { sample: number; samples: number; sampleRate: number; format?: AudioFormat };
}

export type StoredPacketSink = (unit: StoredPacket) => void;

/** Makes units of one track's pieces. */
export interface Packetizer {
  push(chunk: ElementChunk): void;
  /** `isCut` says that the last piece stops short. */
  end(isCut: boolean): void;
}

/** Each piece is a unit. */
export function elementPacketizer(track: EssenceTrack, sink: StoredPacketSink, firstPosition: number): Packetizer {
  const unpack = createUnpacker(track);
  let position = firstPosition;
  return {
    push(chunk) {
      position = chunk.position ?? position;
      sink({
        track,
        data: joined(unpack(chunk.bytes, chunk.isStart)),
        offset: chunk.offset,
        position,
        endsOrder: chunk.endsOrder,
      });
    },
    end() {},
  };
}
