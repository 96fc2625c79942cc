import { counted } from '../../core/diagnostics.js';
import { ratioValue } from '../../core/rational.js';
import { blockAlign } from '../../media/pcm-format.js';
import {
  endOf,
  formatSeconds,
  movedBy,
  PCM_CADENCE_MARGIN,
  type TimedPacket,
  type TrailingPackets,
} from '../../media/timed.js';
import { JoinedDependent, type Joint } from './joined-dependent.js';
import { endOfSound, joinCodedSound, joinPcm, pcmBetween, type SoundAtJoint, type SoundJoint } from './sound-joint.js';
import type { TimedClip } from './timed-clip.js';

/** One track of PCM or compressed sound in a join. */
export class JoinedSound extends JoinedDependent {
  /** Undefined for compressed sound. */
  private readonly blockAlign = this.track.kind === 'pcm' ? blockAlign(this.track.format) : undefined;
  /** A clip that is opened again may repeat sound that has been taken already, up to this sample. */
  private takenUntil = -Infinity;
  /** The next packet is the first after a joint. */
  private isAtJoint = false;

  /** A run of PCM may last for seconds, and a joint must find the part that lies beyond it still held. */
  override passOnBefore(frame: number): void {
    const { held, blockAlign } = this;
    if (blockAlign === undefined || frame === Infinity) return super.passOnBefore(frame);
    const tick = this.ticksAt(frame);
    const limit = Math.round(this.ticksAt(frame + 1)) + PCM_CADENCE_MARGIN;
    while (held.length > 0 && held.at(0)!.pts < tick && endOf(held.at(0)!) <= limit) this.passOn(held.shift()!);
    if (held.length === 0 || held.at(0)!.pts >= tick) return;
    const [run, ...later] = held.toArray();
    this.passOn(pcmBetween([run], -Infinity, limit, blockAlign)[0]);
    this.replaceHeld([...pcmBetween([run], limit, Infinity, blockAlign), ...later]);
  }

  async continueWith(clip: TimedClip, joint: Joint): Promise<void> {
    const input = clip.timeline.dependent[this.index];
    const at = Math.round(this.ticksAt(joint.frame));
    const shift = at - Math.round(this.ticksAt(joint.ownFrame));
    const sound: SoundAtJoint = {
      before: this.held.toArray(),
      after: input.packets.toArray().map((packet) => movedBy(packet, shift)),
      earlierEnd: this.passedOnUntil,
      settledUntil: this.ticksAt(joint.readyUntil),
      at,
      sampleRate: ratioValue(this.tickRate),
      isRoughlySpanned: joint.kind === 'spanned' && clip.input.timestamps === 'exact',
      heap: this.context.heap,
    };
    input.packets.clear();
    const { blockAlign, context } = this;
    const joined = blockAlign === undefined ? joinCodedSound(sound, context.decodesAudio) : joinPcm(sound, blockAlign);
    const trailing = await this.input.discardTrailing(false);
    const isShared = joint.kind === 'shared-pictures' || joint.kind === 'shared-key-frame';
    if (!joined.isSeamless && !isShared) this.reportCut(sound, joined, { trailing, next: clip, frame: joint.frame });

    this.switchTo(clip, input, joined.before);
    this.takenUntil = -Infinity;
    this.isAtJoint = true;
    this.shift = shift + joined.delay;
    for (const packet of joined.after) this.hold(movedBy(packet, -shift));
    this.takenUntil = this.endTick;
  }

  override resumeWith(clip: TimedClip): void {
    super.resumeWith(clip);
    this.takenUntil = this.endTick;
  }

  protected override hold(own: TimedPacket): void {
    if (own.pts + this.shift < this.takenUntil) return this.holdNewPart(own);
    if (!this.isAtJoint) return super.hold(own);
    this.isAtJoint = false;
    super.hold({ ...own, followsGap: own.pts + this.shift > this.endTick });
  }

  private holdNewPart(own: TimedPacket): void {
    const from = this.takenUntil - this.shift;
    if (this.blockAlign !== undefined) {
      for (const rest of pcmBetween([own], from, Infinity, this.blockAlign)) super.hold(rest);
      return;
    }
    const isMostlyNew = own.pts + own.duration / 2 > from;
    if (isMostlyNew) super.hold(own);
  }

  /** Warns of a frame or more of sound that a joint loses. Less is usual, and is told once for all the joints. */
  private reportCut(
    sound: SoundAtJoint,
    joined: SoundJoint,
    { trailing, next, frame }: { trailing: TrailingPackets; next: TimedClip; frame: number },
  ): void {
    const { reporter } = this.input;
    const place = `frame ${Math.round(frame - this.context.origin)} of the join`;
    const seconds = (samples: number): string => formatSeconds(samples, sound.sampleRate);
    const { cut, early, gap } = samplesLostAt(sound, joined, trailing, next);
    const frameSamples = this.ticksAt(1);
    if (cut >= frameSamples) {
      const amount = `${trailing.isAll ? '' : 'at least '}${seconds(cut)}`;
      reporter.warn('sound-cut', `the sound is longer than the picture; left out ${amount} at ${place}`);
    }
    if (gap >= frameSamples) {
      reporter.warn('sound-padded', `the sound ends ${seconds(gap)} early, and there is none until ${place}`);
    }
    if (early >= frameSamples) {
      next.timeline.dependent[this.index].reporter.warn(
        'sound-before-picture',
        `left out ${seconds(early)} of sound from before its first picture shown`,
      );
    }
    const leftOut = (cut < frameSamples ? cut : 0) + (early < frameSamples ? early : 0);
    const missing = gap < frameSamples ? gap : 0;
    const changes = [
      leftOut > 0 && `${counted(leftOut, 'sample')} left out`,
      missing > 0 && `a gap of ${counted(missing, 'sample')}`,
    ].filter(Boolean);
    if (changes.length === 0) return;
    this.context.reporter.inform(
      'sound-fitted',
      `the sound is kept with its picture at ${place}, with ${changes.join(' and ')}`,
    );
  }
}

/** How many samples a joint cuts off the first clip's end and off the second's start, and the gap that it leaves. */
function samplesLostAt(
  sound: SoundAtJoint,
  joined: SoundJoint,
  trailing: TrailingPackets,
  next: TimedClip,
): { cut: number; early: number; gap: number } {
  const cut = samplesIn(sound.before) - samplesIn(joined.before) + trailing.duration;
  const dropped = samplesIn(sound.after.filter(isPresented)) - samplesIn(joined.after.filter(isPresented));
  // An MXF file has sound before its first picture shown only as pre-charge.
  const early = next.input.timestamps === 'frame-grid' ? 0 : Math.max(0, dropped);

  const end = endOfSound(joined.before, sound);
  const first = joined.after.at(0);
  const nextStart = Math.min(sound.at, first ? first.pts + joined.delay : Infinity);
  const gap = end === -Infinity ? 0 : Math.max(0, nextStart - end);
  return { cut, early, gap };
}

function samplesIn(packets: readonly TimedPacket[]): number {
  return packets.reduce((sum, { duration }) => sum + duration, 0);
}

/** An encoder's priming, which its file hides, is no loss. */
function isPresented({ packet: { timestamp } }: TimedPacket): boolean {
  return !timestamp || timestamp.time >= (timestamp.segment.presentedFrom ?? -Infinity);
}
