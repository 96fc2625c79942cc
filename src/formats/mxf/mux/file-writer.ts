import type { MetadataSet } from '../metadata/model.js';
import type { EssenceBody } from './body.js';
import { ClipBody } from './clip-body.js';
import type { EditUnit } from './element.js';
import { buildPreface, type ClipInfo, type Container, type Lengths } from './header-metadata.js';
import { InterleavedBody } from './interleaved-body.js';
import type { KlvOutput } from './klv-output.js';
import { Partitions } from './partitions.js';

/** More than the properties that a descriptor gains once its stream has ended. */
const ROOM_PER_TRACK = 512;

/** Writes one MXF file from edit units. It knows no codec. */
export class FileWriter {
  private readonly partitions: Partitions;
  private readonly body: EssenceBody;

  /** The file holds the first container, and refers to the others. `clipSizes` are for clip wrapping. */
  constructor(
    readonly output: KlvOutput,
    private readonly containers: Container[],
    private readonly clip: ClipInfo,
    clipSizes?: number[],
  ) {
    const [own] = containers;
    const preface = this.preface(undefined);
    this.partitions = new Partitions(output, own.layout, own.ids);
    this.body =
      own.layout.wrapping === 'clip'
        ? new ClipBody(output, this.partitions, own, clipSizes)
        : new InterleavedBody(
            output,
            this.partitions,
            own,
            clip,
            preface.ContentStorage!.Packages![1].Descriptor!.EssenceContainer!,
          );
    this.partitions.writeHeader(preface, ROOM_PER_TRACK * containers.flatMap(({ tracks }) => tracks).length);
  }

  add(unit: EditUnit): void {
    this.body.add(unit);
  }

  async finish(lengths: Lengths): Promise<void> {
    this.partitions.writeFooter(this.preface(lengths), this.body.finish());
    await this.output.flush();
    await this.body.patch?.();
    await this.partitions.closeHeader();
  }

  private preface(lengths: Lengths | undefined): MetadataSet {
    return buildPreface(this.containers, this.clip, lengths);
  }
}
