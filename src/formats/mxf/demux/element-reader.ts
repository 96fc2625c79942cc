import { ElementVisitor } from './element-visitor.js';
import type { Cursor, ElementChunk, EssenceReader, EssenceReaderOptions } from './essence-reader.js';
import type { MxfFileReader } from './file-reader.js';
import { damageError } from './klv-reader.js';
import type { EssenceTrack } from './packages.js';
import { PositionTracker } from './position-tracker.js';

/** Reads the elements of some tracks from a cursor to the end of the file. Damage is an error. */
export class ElementReader implements EssenceReader {
  isDone = false;
  private readonly visitor: ElementVisitor;
  private readonly positions: PositionTracker;

  constructor(
    private readonly fileReader: MxfFileReader,
    tracks: readonly EssenceTrack[],
    cursor: Cursor,
    { heap = fileReader.context.newKernel().heap, indexes }: EssenceReaderOptions = {},
  ) {
    this.visitor = new ElementVisitor(fileReader, tracks, cursor, { heap, isRecovering: false });
    this.positions = new PositionTracker(fileReader, tracks, cursor, indexes);
  }

  get isAtBreak(): boolean {
    return this.visitor.klvReader.isDone;
  }

  get truncatedTrack(): EssenceTrack | undefined {
    return this.visitor.truncatedTrack;
  }

  get offset(): number {
    return this.visitor.klvReader.offset;
  }

  async advance(): Promise<ElementChunk[]> {
    if (this.isAtBreak) {
      await this.finish();
      return [];
    }
    const chunks = await this.visitor.advance();
    await this.positions.locate(chunks);
    return chunks;
  }

  close(): void {
    this.visitor.close();
  }

  private async finish(): Promise<void> {
    const { klvReader, endWatcher } = this.visitor;
    const { damageAt } = klvReader;
    // Whatever follows a footer is no part of the essence, so damage there does not count.
    if (damageAt !== undefined && !endWatcher.footer) throw damageError(damageAt, this.fileReader.context.reporter);
    await endWatcher.finish();
    this.isDone = true;
  }
}
