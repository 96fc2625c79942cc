import type { Reporter } from '../../../core/diagnostics.js';
import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { OutputQueue } from '../../../kernel/output-queue.js';
import type { MetadataSet } from '../metadata/model.js';
import type { EssenceBody } from './body.js';
import { ClipBody } from './clip-body.js';
import type { EditUnit } from './element.js';
import { buildMetadata, isHeld, type ClipInfo, type Container, type Lengths } from './header-metadata.js';
import { reportInheritance } from './inherited/report.js';
import { InterleavedBody } from './interleaved-body.js';
import type { Layout } from './layout.js';
import { Partitions } from './partitions.js';
import { SeparateClips } from './separate-clips.js';

/** The header reserves this much for each track: more than a descriptor gains once its stream has ended. */
const RESERVED_SIZE_PER_TRACK = 512;

/** Lays one MXF file out from edit units. It knows no codec. */
export class FileWriter {
  readonly layout: Layout;
  /** The preface of the open header. */
  readonly preface: MetadataSet;
  private readonly partitions: Partitions;
  private readonly body: EssenceBody;

  /** The file holds the containers that have no URL, and refers to the others. `clipSizes` are for clip wrapping. */
  constructor(
    private readonly output: GatherWriter,
    private readonly containers: Container[],
    private readonly clip: ClipInfo,
    clipSizes?: number[],
  ) {
    const [own] = containers;
    const { preface, filePackage } = buildMetadata(containers, clip, undefined);
    this.layout = own.layout;
    this.preface = preface;
    this.partitions = new Partitions(output, own.layout, own.ids);
    const held = containers.filter(isHeld);
    if (held.length > 1) {
      this.body = new SeparateClips(output, this.partitions, held, clipSizes!);
    } else if (own.layout.wrapping === 'clip') {
      this.body = new ClipBody(output, this.partitions, own, clipSizes);
    } else {
      const containerLabel = filePackage.Descriptor!.EssenceContainer!;
      this.body = new InterleavedBody(output, this.partitions, own, { clip, containerLabel });
    }
    const trackCount = containers.reduce((sum, { tracks }) => sum + tracks.length, 0);
    this.partitions.writeHeader(preface, RESERVED_SIZE_PER_TRACK * trackCount, this.body.headerIndex?.());
  }

  get size(): number {
    return this.output.position;
  }

  add(unit: EditUnit): void {
    this.body.add(unit);
  }

  /** Copies the main source's generic streams: after the header those that were there, and before the footer the rest. */
  async copyStreams(which: 'leading' | 'all', outputs: OutputQueue): Promise<void> {
    if (this.containers[0].isSidecar) return;
    if (which === 'leading' && this.layout.hasEssenceInHeader) return;
    const layouts = this.containers.filter(isHeld).map(({ layout }) => layout);
    for (const partition of this.clip.inheritance?.takeStreams(which, layouts) ?? []) {
      await this.partitions.writeGenericStream(partition, () => outputs.flush());
    }
  }

  /** Ends the essence, and queues all that follows it. */
  async finish(lengths: Lengths, outputs: OutputQueue, reporter: Reporter): Promise<void> {
    const { containers, clip } = this;
    const index = this.body.finish();
    await this.copyStreams('all', outputs);
    const metadata = buildMetadata(containers, clip, lengths);
    this.partitions.writeFooter(metadata.preface, index);
    if (clip.inheritance && !containers[0].isSidecar) {
      reportInheritance(clip.inheritance, metadata, metadata.losses!, reporter);
    }
  }

  /** Puts right what could not be known when it was written. Call it once the footer has reached the target. */
  async patch(): Promise<void> {
    await this.body.patch?.();
    await this.partitions.closeHeader(this.body.headerIndex?.());
  }
}
