import { ratioValue } from '../../../core/rational.js';
import { firstSample, toPacket, type Bounds, type Packet, type Selector } from './packet.js';
import type { StoredPacket } from './packetizers/packetizer.js';
import { MAX_FRAME_RATE } from './packetizers/pcm.js';

/** A layer III frame may keep its bits in as many frames before it. Other codecs overlap with one. */
export const MP3_LEAD_IN = 10;

/** Selects from a track that is stored as it is shown: sound, data and pictures that are not understood. */
export class PlainSelector implements Selector {
  readonly needsEarlier = false;
  readonly isSettled = true;
  isDone = false;
  private leadIn: Packet[] = [];

  constructor(
    private readonly bounds: Bounds,
    private readonly emit: (packet: Packet) => void,
  ) {}

  push(unit: StoredPacket): void {
    const { bounds } = this;
    const { track, sound, position } = unit;
    if (this.isDone) return;
    const bySample = sound && (sound.format !== undefined || ratioValue(track.editRate) > MAX_FRAME_RATE);
    const [from, to] = bySample ? [sound.sample, sound.sample + sound.samples] : [position, position + 1];
    const [start, end] = [bounds.start, bounds.end].map((at) =>
      bySample ? firstSample(track, at, sound.sampleRate) : at,
    );
    const cut = [start, end].find((at) => at > from && at < to);
    if (track.pcm && cut !== undefined) return split(unit, cut - from).forEach((part) => this.push(part));

    const extra = to <= start ? 'pre-charge' : from >= end ? 'roll-out' : undefined;
    // Several pieces of an opaque clip share one position.
    this.isDone = !bounds.isOpenAtEnd && (sound || track.wrapping === 'frame' ? to >= end : from >= end);
    if ((extra === 'roll-out' && !bounds.isOpenAtEnd) || (unit.data.length === 0 && !bounds.includesEmpty)) return;
    const isLeadIn = extra === 'pre-charge' && !bounds.isOpenAtStart;
    if (isLeadIn && !sound?.format) return;
    const packet = extra ? Object.assign(toPacket(unit), { extra }) : toPacket(unit);
    if (isLeadIn) this.leadIn = [...this.leadIn, packet].slice(track.codec === 'mp3' ? -MP3_LEAD_IN : -1);
    else for (const next of [...this.leadIn.splice(0), packet]) this.emit(next);
  }

  end(): void {
    this.isDone = true;
  }
}

function split(unit: StoredPacket, samples: number): StoredPacket[] {
  const { data, position, offset, track } = unit;
  const sound = unit.sound!;
  const size = (data.length / sound.samples) * samples;
  const units = Math.round((samples * ratioValue(track.editRate)) / sound.sampleRate);
  const rest = { ...sound, sample: sound.sample + samples, samples: sound.samples - samples };
  return [
    { ...unit, data: data.subarray(0, size), sound: { ...sound, samples } },
    { track, data: data.subarray(size), offset: offset + size, position: position + units, sound: rest },
  ];
}
