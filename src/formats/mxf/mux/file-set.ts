import type { Reporter } from '../../../core/diagnostics.js';
import type { Rational } from '../../../core/rational.js';
import { formatTimecode } from '../../../core/timecode.js';
import type { Heap } from '../../../kernel/heap.js';
import type { Kernel } from '../../../kernel/kernel.js';
import type { OutputQueue } from '../../../kernel/output-queue.js';
import type { OutputPlan } from '../../../media/muxer.js';
import type { Wrapping } from '../mappings/mapping.js';
import { trackInfo, type TrackInfo } from '../mappings/track-info.js';
import type { EditUnitCheck, WrittenFile } from '../profile.js';
import { TrackChecksums } from './checksums.js';
import { fitsOneIndex } from './clip-body.js';
import { INDEX_WITHOUT_VIDEO, type EditUnit } from './element.js';
import { FileWriter } from './file-writer.js';
import type { ClipInfo, Container, Lengths } from './header-metadata.js';
import { IdGenerator } from './id-generator.js';
import { avoidingSids, layoutOf, withElementSizes, type ElementSizes, type TrackConfig } from './layout.js';
import type { EditUnitSink } from './muxer.js';
import type { MxfMuxOptions } from './options.js';
import { seedOf } from './seed.js';

/** What is known by the first edit unit, when the headers are written. */
export interface HeaderInfo {
  tracks: TrackConfig[];
  editRate: Rational;
  clip: ClipInfo;
  firstUnit: EditUnit;
  /** The sizes of each track's elements, where a pass has measured them. */
  sizes?: ElementSizes[];
  /** The identifiers of a rehearsal of this file. */
  ids?: IdGenerator;
}

/** What was written. */
export interface MxfSummary {
  tracks: TrackInfo[];
  editRate: Rational;
  /** How many frames are shown. */
  duration: number;
  /** How many frames are stored, and not shown, before the first and after the last. */
  preCharge: number;
  rollOut: number;
  /** Of the first frame shown. */
  timecode: string;
  wrapping: Wrapping;
  /** The size of the file. */
  bytes: number;
  /** The names of the sound files beside it. */
  externalFiles: string[];
}

interface Destination extends Pick<OutputPlan, 'target' | 'outputs'> {
  /** Makes the profile's check of each edit unit before it is written. */
  createCheck?: (file: WrittenFile) => EditUnitCheck | undefined;
}

interface Sidecar {
  /** The relative file name by which the main file finds it. */
  name: string;
  track: number;
  writer: FileWriter;
}

/** The main MXF file and any sound files beside it. It shares each edit unit out among them. */
export class FileSet implements EditUnitSink {
  private pass = -1;
  private checksums: TrackChecksums | undefined;

  private constructor(
    private readonly header: HeaderInfo,
    private readonly main: { writer: FileWriter; tracks: number[] },
    private readonly sidecars: Sidecar[],
    private readonly checkEditUnit: EditUnitCheck | undefined,
  ) {}

  /** Opens the sound files, and queues the header of every file. */
  static async open(
    header: HeaderInfo,
    { target, outputs, createCheck }: Destination,
    options: MxfMuxOptions,
    kernel: Kernel,
  ): Promise<FileSet> {
    const { tracks, clip, sizes } = header;
    const ids = header.ids ?? idsOf(header, options, kernel.heap);
    const totalsOf = (own: number[]): number[] | undefined => sizes && own.map((track) => sizes[track].total);
    // Sound alone has no pictures for a custom wrapping to follow.
    const sidecarOptions: MxfMuxOptions = options.wrapping === 'clip' ? options : { ...options, wrapping: 'frame' };

    const mainOutput = outputs.add(target);
    const mainTracks: number[] = [];
    const sidecars: Sidecar[] = [];
    const external: Container[] = [];
    for (const [track, { mapping }] of tracks.entries()) {
      if (!options.openSidecar || mapping.type !== 'audio') {
        mainTracks.push(track);
        continue;
      }
      const number = sidecars.length + 1;
      const { name, target: sidecarTarget } = await options.openSidecar(number);
      const container = { ...containerOf(header, [track], sidecarOptions, ids.sibling(number)), isSidecar: true };
      const writer = new FileWriter(outputs.add(sidecarTarget), [container], clip, totalsOf([track]));
      sidecars.push({ name, track, writer });
      external.push({ ...container, url: name.split('/').map(encodeURIComponent).join('/') });
    }
    const containers = [...mainContainersOf(header, mainTracks, options, ids), ...external];
    const writer = new FileWriter(mainOutput, containers, clip, totalsOf(mainTracks));
    await writer.copyStreams('leading', outputs);
    const checkEditUnit = createCheck?.({ preface: writer.preface, heap: kernel.heap });
    const files = new FileSet(header, { writer, tracks: mainTracks }, sidecars, checkEditUnit);
    if (options.startHash) files.checksums = await TrackChecksums.start(tracks.length, options.startHash, kernel);
    return files;
  }

  /** The main file's wrapping, which for a clip of one picture is not the one asked for. */
  get wrapping(): Wrapping {
    return this.main.writer.layout.wrapping;
  }

  add(unit: EditUnit): void {
    const { main, sidecars } = this;
    if (unit.position === 0) this.pass++;
    this.checkEditUnit?.(unit);
    // Each of a clip's passes has the elements of all its tracks.
    if (this.pass === 0) this.checksums?.add(unit);
    if (sidecars.length === 0) {
      main.writer.add(unit);
      return;
    }
    main.writer.add({ ...unit, elements: main.tracks.map((track) => unit.elements[track]) });
    for (const { track, writer } of sidecars) {
      const element = unit.elements[track];
      // A sound file has one track, so it is whole after the first of a clip's passes.
      if (this.pass === 0) writer.add({ ...unit, index: INDEX_WITHOUT_VIDEO, elements: [element] });
      else element.release();
    }
  }

  async finish(lengths: Lengths, outputs: OutputQueue, reporter: Reporter): Promise<MxfSummary> {
    const writers = [this.main, ...this.sidecars].map(({ writer }) => writer);
    for (const writer of writers) await writer.finish(lengths, outputs, reporter);
    await outputs.settle();
    for (const writer of writers) await writer.patch();
    return this.summaryOf(lengths);
  }

  private summaryOf({ presented, stored }: Lengths): MxfSummary {
    const { editRate, clip } = this.header;
    const { wrapping } = this;
    const checksums = this.checksums?.finish();
    const tracks = this.header.tracks.map(({ mapping, name, language }, index) => {
      const descriptor = mapping.buildDescriptor({ editRate, wrapping, isFinal: true });
      const info = trackInfo(index + 1, { type: mapping.type, codec: mapping.codec, name }, descriptor);
      // The descriptor has no language labels yet, so the track's own language stands.
      if (language) info.language = language;
      else delete info.language;
      if (checksums) info.checksum = checksums[index];
      return info;
    });
    return {
      tracks,
      editRate,
      duration: presented,
      preCharge: clip.origin,
      rollOut: Math.max(0, stored - presented - clip.origin),
      timecode: formatTimecode(clip.timecode),
      wrapping,
      bytes: this.main.writer.size,
      externalFiles: this.sidecars.map(({ name }) => name),
    };
  }
}

export function idsOf(header: HeaderInfo, { reproducible }: MxfMuxOptions, heap: Heap): IdGenerator {
  return reproducible ? IdGenerator.derived(seedOf(header, heap)) : IdGenerator.random();
}

/** One container, unless it is a clip whose tracks lie too far apart for one index. Then each track has its own. */
function mainContainersOf(header: HeaderInfo, own: number[], options: MxfMuxOptions, ids: IdGenerator): Container[] {
  const whole = mainContainerOf(header, own, options, ids);
  const { wrapping, kag } = whole.layout;
  const totals = own.map((track) => header.sizes?.[track].total ?? 0);
  if (wrapping !== 'clip' || fitsOneIndex(totals, kag)) return [whole];

  const takenSids = new Set(header.clip.inheritance?.main.genericStreams.bodySids);
  return own.map((track, place) => {
    // The sound files have the first siblings.
    const ownIds = place === 0 ? ids : ids.sibling(header.tracks.length + place);
    const container = containerOf(header, [track], options, ownIds);
    const layout = avoidingSids(container.layout, takenSids);
    takenSids.add(layout.indexSid).add(layout.bodySid);
    // An edit unit says which picture is a key frame only of the first picture track.
    const isIndexed = place === 0 || header.tracks[track].mapping.type !== 'video';
    return { ...container, layout: isIndexed ? layout : { ...layout, isIndexed, indexSid: 0 } };
  });
}

/** The main file has a system item where its source had one, and room for the source's generic streams. */
function mainContainerOf(header: HeaderInfo, own: number[], options: MxfMuxOptions, ids: IdGenerator): Container {
  const source = header.clip.inheritance?.main;
  if (!source) return containerOf(header, own, options, ids);
  const systemItem = options.systemItem ?? (source.systemItems.hasAny && options.wrapping !== 'clip');
  const container = containerOf(header, own, { ...options, systemItem }, ids);
  return { ...container, layout: avoidingSids(container.layout, source.genericStreams.bodySids) };
}

function containerOf(header: HeaderInfo, own: number[], options: MxfMuxOptions, ids: IdGenerator): Container {
  const tracks = own.map((track) => withElementSizes(header.tracks[track], options, header.sizes?.[track]));
  return { ids, layout: layoutOf(options, header.editRate, tracks, header.firstUnit.isLast), tracks };
}
