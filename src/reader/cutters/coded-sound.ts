import type { Reporter } from '../../core/diagnostics.js';
import { ratioValue } from '../../core/rational.js';
import type { TimeBase } from '../../core/units.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { CodedSound } from '../../mpeg/audio/format.js';
import { AudioFramer } from '../../mpeg/audio/framer.js';
import type { EssenceTrack } from '../packages.js';
import { createUnpacker, type Unpacker } from '../payload.js';
import type { Piece } from '../scan.js';
import type { Cutter, UnitSink } from './cutter.js';

/** Cuts compressed sound into frames, each with its time: exact by the PosTable, or else by counting. */
export class CodedSoundCutter implements Cutter {
  private readonly framer: AudioFramer;
  private readonly unpack: Unpacker;
  /** Both count edit units. An element's position alone says only roughly when its first frame starts. */
  private readonly exact: TimeBase;
  private readonly rough: TimeBase;
  private latest: { frame: CodedSound; sample: number } | undefined;

  constructor(
    private readonly track: EssenceTrack,
    private readonly sink: UnitSink,
    firstPosition: number,
    private readonly kernel: Kernel,
    reporter: Reporter,
  ) {
    this.framer = new AudioFramer(kernel, firstPosition > 0 ? reporter.muted() : reporter);
    this.unpack = createUnpacker(track);
    [this.exact, this.rough] = [{ rate: track.editRate }, { rate: track.editRate }];
  }

  push({ bytes, isStart, offset, position, delay }: Piece): void {
    if (bytes.length === 0) return;
    const { framer } = this;
    const base = delay === undefined ? this.rough : this.exact;
    const stamp = position === undefined ? undefined : { time: position + (delay ?? 0), base };
    if (isStart) framer.marks.push({ offset: framer.buffer.length, sourceOffset: offset, stamp, followsLoss: false });
    for (const part of this.unpack(bytes, isStart)) framer.push(part);
    this.drain();
  }

  end(): void {
    this.framer.end();
    this.drain();
  }

  private drain(): void {
    const { framer, track } = this;
    for (let frame = framer.units.shift(); frame; frame = framer.units.shift()) {
      const { stamp, samples, sampleRate, format } = frame;
      const perEditUnit = sampleRate / ratioValue(track.editRate);
      const expected = this.latest && this.latest.sample + frame.firstSample - this.latest.frame.firstSample;
      const stated = stamp && Math.round(stamp.time * perEditUnit);
      const isBelieved =
        stamp?.base === this.exact || expected === undefined || stated! > expected + samples + perEditUnit;
      const sample = (isBelieved ? stated : undefined) ?? expected ?? 0;
      this.latest = { frame, sample };
      const data = this.kernel.heap.view(frame.address, frame.size);
      const position = Math.floor(sample / perEditUnit);
      this.sink({ track, data, offset: frame.sourceOffset, position, sound: { sample, samples, sampleRate, format } });
    }
    framer.buffer.consumed = framer.buffer.claimed;
  }
}
