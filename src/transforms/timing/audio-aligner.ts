import { ratioValue, type Rational } from '../../core/rational.js';
import type { MediaPacket } from '../../media/packet.js';
import type { FormatChange } from '../../media/stream.js';
import { FORMAT_CHANGE_MARGIN_SECONDS, formatSeconds, type TrailingPackets } from '../../media/timed.js';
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
      this.reporter.warn(
        'sound-cut',
        `left out the last ${length} of sound before the change of format`,
        first.sourceOffset,
      );
    }
    while (packets.length > 0) packets.shift();
    this.skip(first.offset);
    this.input.formatChanges.shift();
    this.adoptFormat(change, first);
    return true;
  }

  /** Ends the stream at the time of the new format's first packet. Returns whether the frame need wait no longer. */
  protected endAtFormatChange(change: FormatChange, time: AudioTime, frame: number): boolean {
    if (typeof time === 'string') return time === 'later';
    const firstFrameOfNew = Math.floor(time / ratioValue(this.clock.samplesPerFrame));
    this.formatChange ??= { ...change, frame: Math.max(frame, firstFrameOfNew) };
    return true;
  }
}
