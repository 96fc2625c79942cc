import type { GatherWriter } from '../../../kernel/gather-writer.js';
import type { EssenceBody } from './body.js';
import { ClipBody } from './clip-body.js';
import type { EditUnit } from './element.js';
import { buildPreface, type ClipInfo, type Container, type Lengths } from './header-metadata.js';
import { InterleavedBody } from './interleaved-body.js';
import type { Layout } from './layout.js';
import { Partitions } from './partitions.js';

/** The header reserves this much for each track: more than a descriptor gains once its stream has ended. */
const RESERVED_SIZE_PER_TRACK = 512;

/** Lays one MXF file out from edit units. It knows no codec. */
export class FileWriter {
  readonly layout: Layout;
  private readonly partitions: Partitions;
  private readonly body: EssenceBody;

  /** The file holds the first container, and refers to the others. `clipSizes` are for clip wrapping. */
  constructor(
    private readonly output: GatherWriter,
    private readonly containers: Container[],
    private readonly clip: ClipInfo,
    clipSizes?: number[],
  ) {
    const [own] = containers;
    const preface = buildPreface(containers, clip, undefined);
    this.layout = own.layout;
    this.partitions = new Partitions(output, own.layout, own.ids);
    if (own.layout.wrapping === 'clip') {
      this.body = new ClipBody(output, this.partitions, own, clipSizes);
    } else {
      const [, filePackage] = preface.ContentStorage!.Packages!;
      const containerLabel = filePackage.Descriptor!.EssenceContainer!;
      this.body = new InterleavedBody(output, this.partitions, own, { clip, containerLabel });
    }
    const trackCount = containers.reduce((sum, { tracks }) => sum + tracks.length, 0);
    this.partitions.writeHeader(preface, RESERVED_SIZE_PER_TRACK * trackCount);
  }

  get size(): number {
    return this.output.position;
  }

  add(unit: EditUnit): void {
    this.body.add(unit);
  }

  writeFooter(lengths: Lengths): void {
    this.partitions.writeFooter(buildPreface(this.containers, this.clip, lengths), this.body.finish());
  }

  /** Puts right what could not be known when it was written. Call it once the footer has reached the target. */
  async patch(): Promise<void> {
    await this.body.patch?.();
    await this.partitions.closeHeader();
  }
}
