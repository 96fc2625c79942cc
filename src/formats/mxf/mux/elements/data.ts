import { TICKS_PER_SECOND } from '../../../../codecs/pes/header.js';
import { ratioValue } from '../../../../core/rational.js';
import type { TimedProgram, TimedStream } from '../../../../media/timed.js';
import { pesTimeAtZeroOf, type Track } from '../../../../media/track.js';
import { isDataDue, reportCutData } from '../../../data-end.js';
import { dataMappingOf } from '../../mappings/data.js';
import { withMultiplexLabels, type MultiplexLabels } from '../../mappings/multiplex-properties.js';
import { Element } from '../element.js';
import type { TrackConfig } from '../layout.js';
import type { DependentElementBuilder, EditUnitContext } from './element-builder.js';

/** Puts each packet of data, or of audio that is not parsed, into the edit unit that it is due in. */
export class DataElementBuilder implements DependentElementBuilder {
  readonly tracks: TrackConfig[];
  private takenOffset = 0;
  /** The PTS that the track's PES packets give to the first frame stored. */
  private pesTimeAtZero: number | undefined;

  constructor(
    private readonly stream: TimedStream,
    readonly track: Track,
    private readonly program: TimedProgram,
  ) {
    const { name, language, channelLayout, native, programMapEntry } = track;
    const labels = (): MultiplexLabels => ({ programMapEntry, pesTimeAtZero: this.pesTimeAtZero });
    this.pesTimeAtZero = this.atFirstFrame(track.pesTimeAtZero);
    this.tracks = [
      { mapping: withMultiplexLabels(dataMappingOf(track), labels), name, language, channelLayout, native },
    ];
  }

  build({ frame }: EditUnitContext, into: Element[]): void {
    const { packets } = this.stream;
    const element = new Element(this.stream);
    while (packets.length > 0 && isDataDue(packets.at(0)!, frame, this.program)) {
      const { packet } = packets.shift()!;
      this.pesTimeAtZero ??= this.atFirstFrame(pesTimeAtZeroOf(this.track, packet));
      element.cutHere();
      element.add(packet);
      this.takenOffset = packet.offset + packet.size;
    }
    element.end = this.takenOffset;
    into.push(element);
  }

  isDrainedAt(): boolean {
    return this.stream.ended && this.stream.packets.length === 0;
  }

  reportEnd(): Promise<void> {
    return reportCutData(this.stream, this.program);
  }

  private atFirstFrame(timeAtZero: number | undefined): number | undefined {
    const { firstFrame, frameRate } = this.program;
    return timeAtZero === undefined ? undefined : timeAtZero + (firstFrame * TICKS_PER_SECOND) / ratioValue(frameRate);
  }
}
