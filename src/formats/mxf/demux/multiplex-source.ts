import { copyFrom } from '../../../core/bytes.js';
import type { Source } from '../../../io/source.js';
import type { BlockSlice } from '../../../kernel/shared-block.js';
import { chooseTracks } from './choose-tracks.js';
import type { MxfFileReader } from './file-reader.js';
import type { OpenFile } from './open.js';
import type { EssenceTrack } from './packages.js';
import { PacketReader } from './packet-reader.js';

/** The bytes of the transport or program stream that an MXF file stores whole (ST 381-1 section 7). */
export class MultiplexSource implements Source {
  readonly name: string | undefined;
  /** Going back starts the reading again. That suits a further pass, and nothing else. */
  readonly seekable: boolean;
  private reader: PacketReader | undefined;
  /** The payloads of the last read, and the offset in the multiplex of the first byte that is left of them. */
  private readonly slices: BlockSlice[] = [];
  private position = 0;

  private constructor(
    readonly fileReader: MxfFileReader,
    readonly track: EssenceTrack,
  ) {
    this.name = fileReader.context.source.name;
    this.seekable = fileReader.isRandomAccess;
  }

  static of(file: OpenFile): MultiplexSource {
    const [{ track, fileReader }] = chooseTracks(file, undefined);
    return new MultiplexSource(fileReader!, track);
  }

  async read(into: Uint8Array, position: number): Promise<number> {
    const { slices } = this;
    const reader = this.reader && position >= this.position ? this.reader : await this.restart();
    for (;;) {
      const slice = slices.shift();
      if (!slice && reader.essence.isDone) return 0;
      if (!slice) {
        await reader.advance();
        continue;
      }
      const count = copyFrom(slice.bytes, Math.min(slice.size, position - this.position), into);
      const taken = Math.min(slice.size, position - this.position + count);
      this.position += taken;
      if (taken < slice.size) slices.unshift(slice.subslice(taken));
      if (count > 0) return count;
    }
  }

  private async restart(): Promise<PacketReader> {
    const ranges = new Map([[this.track, { from: 0, to: Infinity }]]);
    this.slices.length = 0;
    this.position = 0;
    this.reader = await PacketReader.open(this.fileReader, ranges, ({ payload }) => this.slices.push(payload));
    return this.reader;
  }
}
