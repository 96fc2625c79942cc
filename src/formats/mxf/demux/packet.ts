import { ratioValue, samplesPerEditUnit, scale } from '../../../core/rational.js';
import type { PictureType } from '../../../media/packet.js';
import type { EssenceTrack } from './packages.js';
import type { StoredPacket } from './packetizers/packetizer.js';

/** A picture, a sound frame, an edit unit of PCM, or an opaque element. `new EncodedVideoChunk(packet)` takes it. */
export interface Packet {
  /** The track's number, from 1. */
  track: number;
  data: Uint8Array<ArrayBuffer>;
  /** Decoding can start at a `key` packet. */
  type: 'key' | 'delta';
  /** Microseconds from the first frame shown, and how many it lasts. They are rounded: `frame` and `sample` are exact. */
  timestamp: number;
  duration: number;
  /** When it is shown, in the track's edit units from the first one shown. Pre-charge may be below 0. */
  frame: number;
  /** Where it is stored, counted the same way. */
  storedFrame: number;
  /** It is outside the range asked for, or what the file shows, and is there for the decoder. */
  extra?: 'pre-charge' | 'roll-out';
  /** For MPEG video, from the bitstream. */
  pictureType?: PictureType;
  /** For sound: its first sample, counted from the first one shown, and how many it has. */
  sample?: number;
  samples?: number;
  /** Where in the file it, or the element that it starts in, lies. */
  offset: number;
}

/** Stored positions of one track. What lies from `start` to `end` is shown. */
export interface Bounds {
  start: number;
  end: number;
  /** All that is stored before `start`, or from `end` on, is wanted too. */
  isOpenAtStart: boolean;
  isOpenAtEnd: boolean;
  includesEmpty: boolean;
}

/** Picks the packets of a range from one track's units. */
export interface Selector {
  /** The units began too late to decode the range's start. Known once it is settled. */
  readonly needsEarlier: boolean;
  readonly isSettled: boolean;
  readonly isDone: boolean;
  push(unit: StoredPacket): void;
  end(): void;
}

export function toPacket({ track, data, offset, position, sound }: StoredPacket): Packet {
  const { origin, editRate } = track;
  const frame = position - origin;
  const sample = sound && sound.sample - firstSample(track, origin, sound.sampleRate);
  const packet: Packet = {
    track: track.number,
    data: data.slice(),
    type: 'key',
    timestamp: 0,
    duration: 0,
    frame,
    storedFrame: frame,
    offset,
  };
  if (!sound) return timed(packet, frame, 1, ratioValue(editRate));
  return timed(Object.assign(packet, { sample, samples: sound.samples }), sample!, sound.samples, sound.sampleRate);
}

/** Sets a packet's times from counts at `rate` a second. */
export function timed(packet: Packet, start: number, length: number, rate: number): Packet {
  packet.timestamp = Math.round((start * 1e6) / rate);
  packet.duration = Math.round(((start + length) * 1e6) / rate) - packet.timestamp;
  return packet;
}

export function firstSample({ editRate }: EssenceTrack, position: number, sampleRate: number): number {
  return Number.isFinite(position) ? scale(position, samplesPerEditUnit(sampleRate, editRate)) : position;
}
