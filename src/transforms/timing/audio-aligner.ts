import { ratioValue, type Rational } from '../../core/rational.js';
import type { MediaPacket } from '../../media/packet.js';
import type { FormatChange } from '../../media/stream.js';
import { FORMAT_CHANGE_MARGIN_SECONDS, formatSeconds, movedBy, type TrailingPackets } from '../../media/timed.js';
import type { AudioClock, AudioTime } from './audio-clock.js';
import { DependentAligner } from './dependent-aligner.js';

/** What the aligners of PCM and of compressed audio share: a clock of samples, and the handling of a change of format. */
export abstract class AudioAligner<In extends MediaPacket> extends DependentAligner<In> {
  protected abstract clock: AudioClock;

  get tickRate(): Rational {
    return this.clock.tickRate;
  }

  override async discardTrailing(readsOn: boolean): Promise<TrailingPackets> {
    this.clock.reportBeforeVideo();
    return super.discardTrailing(readsOn);
  }

  override moveToTimeline(frameRate: Rational, endFrame: number): void {
    const { clock: earlier, packets } = this;
    earlier.reportBeforeVideo();
    super.moveToTimeline(frameRate, endFrame);
    this.clock = this.createClock(earlier.sampleRate);
    const samples = this.clock.start - earlier.start;
    for (let count = packets.length; count > 0; count--) packets.push(movedBy(packets.shift()!, samples));
    this.moveTimesBy(samples);
  }

  protected abstract createClock(sampleRate: number): AudioClock;

  /** Adds so many samples to each time that the aligner remembers of the packets so far. */
  protected abstract moveTimesBy(samples: number): void;

  /** A new aligner of the same input, which has got as far as this one. */
  protected abstract fork(): AudioAligner<In>;

  /** Ends the stream before `first`, and has a successor go on with the new format. */
  protected handOver(change: FormatChange, first: In): true {
    this.clock.reportBeforeVideo();
    const successor = this.fork();
    successor.passChange(change, first);
    successor.predecessor = this;
    this.successor = successor;
    return true;
  }

  /** Makes `track` and `clock` those of the new format. `first` is its first packet. */
  protected abstract adoptFormat(change: FormatChange, first: In): void;

  /**
   * Takes on the format that begins with `first`, if the old one ends before anything is presented, and returns whether
   * it did. `oldEnd` is the sample after the last one of the old format.
   */
  protected tryFormatChange(change: FormatChange, first: In, oldEnd: number | undefined): boolean {
    const { clock, packets } = this;
    const presentedSamples = (oldEnd ?? clock.start) - this.allowsChangesUntil * ratioValue(clock.samplesPerFrame);
    const margin = Math.max(FORMAT_CHANGE_MARGIN_SECONDS * clock.sampleRate, ratioValue(clock.samplesPerFrame));
    if (presentedSamples > margin) return false;
    if (presentedSamples > 0) {
      const length = formatSeconds(presentedSamples, clock.sampleRate);
      const text = `left out the last ${length} of sound before the change of format`;
      this.reporter.warn('sound-cut', text, first.sourceOffset);
    }
    packets.clear();
    this.skip(first.offset);
    this.passChange(change, first);
    return true;
  }

  /** Ends the stream at the time of the new format's first packet. Returns whether the frame need wait no longer. */
  protected endAtFormatChange(change: FormatChange, time: AudioTime, frame: number): boolean {
    if (typeof time === 'string') return time === 'later';
    const firstFrameOfNew = Math.floor(time / ratioValue(this.clock.samplesPerFrame));
    this.formatChange ??= { ...change, frame: Math.max(frame, firstFrameOfNew) };
    return true;
  }

  /** A change in the number of channels is found here, and is not in the parser's queue. */
  private passChange(change: FormatChange, first: In): void {
    const { formatChanges } = this.input;
    if (formatChanges.at(0) === change) formatChanges.shift();
    this.adoptFormat(change, first);
  }
}
