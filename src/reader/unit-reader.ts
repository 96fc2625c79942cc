import type { Kernel } from '../kernel/kernel.js';
import { isAudioCodec } from '../mpeg/audio/format.js';
import { CodedSoundCutter } from './cutters/coded-sound.js';
import { elementCutter, type Cutter, type UnitSink } from './cutters/cutter.js';
import { PcmCutter } from './cutters/pcm.js';
import { PictureCutter } from './cutters/pictures.js';
import type { EssenceTrack } from './packages.js';
import type { Scan } from './scan.js';
import { isReframed, openScan, type OpenScan, type Reach } from './seek.js';
import type { Structure } from './structure.js';

/** Gives one group of tracks to a sink as units, from some position on. */
export class UnitReader {
  readonly scan: Scan;
  private readonly cutters = new Map<EssenceTrack, Cutter>();

  private constructor(readonly opened: OpenScan) {
    this.scan = opened.scan;
  }

  static async open(structure: Structure, reaches: Map<EssenceTrack, Reach>, sink: UnitSink): Promise<UnitReader> {
    const reader = new UnitReader(await openScan(structure, reaches));
    const needsKernel = [...reaches.keys()].some((track) => isReframed(track) || isAudioCodec(track.codec));
    const kernel = needsKernel ? structure.context.newKernel() : undefined;
    for (const track of reaches.keys()) {
      reader.cutters.set(track, createCutter(structure, track, sink, reader.opened.positionOf(track), kernel!));
    }
    return reader;
  }

  async advance(): Promise<void> {
    const { scan, cutters } = this;
    for (const piece of await scan.advance()) cutters.get(piece.track)!.push(piece);
    if (scan.isDone) for (const [track, cutter] of cutters) cutter.end(track === scan.cutTrack);
  }
}

function createCutter(
  structure: Structure,
  track: EssenceTrack,
  sink: UnitSink,
  position: number,
  kernel: Kernel,
): Cutter {
  const reporter = structure.context.reporter.about(`track ${track.number}`);
  if (track.pcm) return new PcmCutter(track, sink, position);
  if (isAudioCodec(track.codec)) return new CodedSoundCutter(track, sink, position, kernel, reporter);
  if (!isReframed(track)) return elementCutter(track, sink, position);
  const isIndexed =
    track === structure.composition.tracks.find(({ type, bodySid }) => type === 'video' && bodySid === track.bodySid);
  return new PictureCutter(track, sink, position, kernel, reporter, isIndexed);
}
