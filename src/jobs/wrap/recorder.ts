import type { Diagnostic, Reporter } from '../../core/diagnostics.js';
import type { Rational } from '../../core/rational.js';
import { formatTimecode } from '../../core/timecode.js';
import type { Wrapping } from '../../formats/mxf/mappings/mapping.js';
import { trackInfo, type TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import { SILENCE, type EditUnit } from '../../formats/mxf/mux/element.js';
import { FileWriter } from '../../formats/mxf/mux/file-writer.js';
import type { ClipInfo, Container, Lengths } from '../../formats/mxf/mux/header-metadata.js';
import { IdGenerator } from '../../formats/mxf/mux/id-generator.js';
import { KlvOutput } from '../../formats/mxf/mux/klv-output.js';
import type { TrackConfig } from '../../formats/mxf/mux/layout.js';
import { toTarget } from '../../io/outputs.js';
import type { Target } from '../../io/target.js';
import { WriteBehind } from '../../io/write-behind.js';
import type { Heap } from '../../kernel/heap.js';
import type { Kernel, KernelName } from '../../kernel/kernel.js';
import type { Job } from '../../media/job.js';
import { layoutOf, sizedPlan, type Measure } from './layout.js';
import type { Settings } from './options.js';
import { checkRdd9Gop } from './suitability.js';

/** How much of each piece of the first edit unit goes into repeatable identifiers. */
const SEED_BYTES = 2 ** 14;

/** While the inputs bring nothing to write, no more freed blocks than this wait for the last writes. */
const MAX_HELD_REGIONS = 6;

/** What was written. */
export interface WrapResult {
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
  kernel: KernelName;
  diagnostics: Diagnostic[];
}

/** What is known by the first edit unit. */
export interface Opening {
  plans: TrackConfig[];
  editRate: Rational;
  clip: ClipInfo;
  first: EditUnit;
  measures?: Measure[];
}

interface OutputFile {
  writer: FileWriter;
  container: Container;
  /** Which of the timeline's tracks it has. */
  tracks: number[];
}

/** Shares a timeline's tracks out among the main file and any sound files, and writes them. */
export class Recorder {
  /** Every target that has been opened, for the job to close or abort. */
  readonly targets: Target[];
  private readonly files: OutputFile[] = [];
  private readonly externalFiles: string[] = [];
  private opening!: Opening;
  private readonly writes = new WriteBehind();
  private heap: Heap | undefined;
  private pass = -1;
  private sinceEntry = 0;

  constructor(
    target: Target,
    private readonly settings: Settings,
  ) {
    this.targets = [target];
  }

  get isOpen(): boolean {
    return this.files.length > 0;
  }

  /** How many times it needs the timeline: a clip takes one for each of its tracks. */
  get passCount(): number {
    const [{ container, tracks }] = this.files;
    return container.layout.wrapping === 'clip' ? tracks.length : 1;
  }

  get pending(): number {
    return this.files.reduce((sum, { writer }) => sum + writer.output.pending, 0);
  }

  get written(): number {
    return this.files.reduce((sum, { writer }) => sum + writer.output.written, 0);
  }

  async open(opening: Opening, { kernel }: Job): Promise<void> {
    const { settings } = this;
    const { plans, editRate, clip, first, measures } = (this.opening = opening);
    this.heap = kernel.heap;
    const all = plans.map((_, track) => track);
    const external = all.filter((track) => settings.externalAudio && plans[track].mapping.type === 'audio');
    for (const [index] of external.entries()) {
      const { name, output } = await settings.externalAudio!(index + 1);
      this.externalFiles.push(name);
      this.targets.push(toTarget(output));
    }
    const ids = settings.reproducible ? IdGenerator.derived(seedOf(opening, kernel)) : IdGenerator.random();
    const groups = [all.filter((track) => !external.includes(track)), ...external.map((track) => [track])];
    const containers = groups.map((tracks, index): Container => {
      // Sound alone has no pictures for a custom wrapping to follow.
      const own: Settings = index === 0 || settings.wrapping === 'clip' ? settings : { ...settings, wrapping: 'frame' };
      const sized = tracks.map((track) => sizedPlan(plans[track], own, measures?.[track]));
      return {
        ids: index === 0 ? ids : ids.sibling(index),
        layout: layoutOf(own, editRate, sized, first.isLast),
        tracks: sized,
      };
    });
    const referred = containers.slice(1).map((container, index) => ({
      ...container,
      url: this.externalFiles[index].split('/').map(encodeURIComponent).join('/'),
    }));
    containers.forEach((container, index) => {
      const output = new KlvOutput(kernel, this.targets[index]);
      const sizes = measures && groups[index].map((track) => measures[track].total);
      const writer = new FileWriter(output, index === 0 ? [container, ...referred] : [container], clip, sizes);
      this.files.push({ writer, container, tracks: groups[index] });
    });
  }

  /** For a further pass, whose elements lie in another kernel's memory. */
  useKernel(kernel: Kernel): void {
    this.heap = kernel.heap;
    this.files[0].writer.output.useKernel(kernel);
  }

  add(unit: EditUnit): void {
    const { files } = this;
    if (unit.position === 0) this.pass++;
    if (this.settings.profile === 'rdd9')
      checkRdd9Gop((this.sinceEntry = unit.isKeyFrame ? 1 : this.sinceEntry + 1), unit.position);
    if (files.length === 1) return files[0].writer.add(unit);
    files.forEach(({ writer, tracks }, index) => {
      const elements = tracks.map((track) => unit.elements[track]);
      if (index === 0) writer.add({ ...unit, elements });
      else if (this.pass === 0) writer.add({ ...unit, ...SOUND_ENTRY, elements });
      else for (const element of elements) element.release();
    });
  }

  /** The streams may take more bytes once it resolves, though the write may still be going on. */
  async flush(): Promise<void> {
    const { files, heap } = this;
    if (this.pending === 0) return heap && heap.heldCount > MAX_HELD_REGIONS ? this.settle() : undefined;
    const depth = files.length === 1 ? (this.targets[0].writesBehind ?? 0) : 0;
    await this.writes.write(depth, async () => {
      heap!.release(Math.max(0, depth - 1));
      heap!.hold();
      for (const { writer } of files) await writer.output.flush();
    });
  }

  /** Waits until all that was flushed is written. */
  async settle(): Promise<void> {
    await this.writes.settle();
    this.heap?.release();
  }

  async finish(lengths: Lengths, kernel: KernelName, reporter: Reporter): Promise<WrapResult> {
    const { files, externalFiles } = this;
    const { plans, editRate, clip } = this.opening;
    await this.settle();
    for (const { writer } of files) await writer.finish(lengths);
    const { wrapping } = files[0].container.layout;
    const tracks = plans.map(({ mapping, language }, index) => ({
      ...trackInfo(index + 1, mapping, mapping.buildDescriptor({ editRate, wrapping, isFinal: true })),
      ...(language && { language }),
    }));
    return {
      ...{ tracks, editRate, duration: lengths.shown, preCharge: clip.origin },
      rollOut: Math.max(0, lengths.stored - lengths.shown - clip.origin),
      timecode: formatTimecode(clip.timecode),
      ...{ wrapping, bytes: files[0].writer.output.position, externalFiles, kernel, diagnostics: reporter.diagnostics },
    };
  }
}

const SOUND_ENTRY = { temporalOffset: 0, keyFrameOffset: 0, flags: 0x80, isKeyFrame: true, isClosed: true };

function seedOf({ first, clip, plans }: Opening, { heap }: Kernel): Uint8Array[] {
  const pieces = first.elements.flatMap(({ pieces }) => pieces);
  const bytes = pieces.flatMap((piece) =>
    piece instanceof Uint8Array
      ? piece
      : piece.address === SILENCE || piece.form
        ? []
        : heap.view(piece.address, piece.size),
  );
  // Where a run of samples is split depends on how the input was chunked, so only the joined bytes count.
  let room = SEED_BYTES * plans.length;
  const taken = bytes.map((part) => part.subarray(0, Math.max(0, (room -= part.length) + part.length)));
  return [
    new TextEncoder().encode(
      JSON.stringify([
        clip.name,
        clip.origin,
        formatTimecode(clip.timecode),
        plans.length,
        first.elements.map(({ size }) => size),
      ]),
    ),
    ...taken,
  ];
}
