import { isAudioCodec } from '../../../codecs/codecs.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { EssenceReader } from './element-reader.js';
import type { MxfFileReader } from './file-reader.js';
import type { EssenceTrack } from './packages.js';
import { CodedAudioPacketizer } from './packetizers/coded-audio.js';
import { elementPacketizer, type Packetizer, type StoredPacketSink } from './packetizers/packetizer.js';
import { PcmPacketizer } from './packetizers/pcm.js';
import { VideoPacketizer } from './packetizers/video.js';
import { isReframed, openEssence, type OpenEssence, type ReadRange } from './seek.js';

/** Gives one group of tracks to a sink as units, from some position on. */
export class PacketReader {
  readonly essence: EssenceReader;
  private readonly packetizers = new Map<EssenceTrack, Packetizer>();

  private constructor(readonly opened: OpenEssence) {
    this.essence = opened.essence;
  }

  static async open(
    fileReader: MxfFileReader,
    ranges: Map<EssenceTrack, ReadRange>,
    sink: StoredPacketSink,
  ): Promise<PacketReader> {
    const reader = new PacketReader(await openEssence(fileReader, ranges));
    const needsKernel = [...ranges.keys()].some((track) => isReframed(track) || isAudioCodec(track.codec));
    const kernel = needsKernel ? fileReader.context.newKernel() : undefined;
    for (const track of ranges.keys()) {
      reader.packetizers.set(
        track,
        createPacketizer(fileReader, track, sink, reader.opened.positionOf(track), kernel!),
      );
    }
    return reader;
  }

  async advance(): Promise<void> {
    const { essence, packetizers } = this;
    for (const chunk of await essence.advance()) packetizers.get(chunk.track)!.push(chunk);
    if (essence.isDone) for (const [track, packetizer] of packetizers) packetizer.end(track === essence.cutTrack);
  }
}

function createPacketizer(
  fileReader: MxfFileReader,
  track: EssenceTrack,
  sink: StoredPacketSink,
  position: number,
  kernel: Kernel,
): Packetizer {
  const reporter = fileReader.context.reporter.about(`track ${track.number}`);
  if (track.pcm) return new PcmPacketizer(track, sink, position);
  if (isAudioCodec(track.codec)) return new CodedAudioPacketizer(track, sink, position, kernel, reporter);
  if (!isReframed(track)) return elementPacketizer(track, sink, position);
  const isIndexed =
    track === fileReader.composition.tracks.find(({ type, bodySid }) => type === 'video' && bodySid === track.bodySid);
  return new VideoPacketizer(track, sink, position, kernel, reporter, isIndexed);
}
