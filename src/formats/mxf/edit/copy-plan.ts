import { concat, totalLength } from '../../../core/bytes.js';
import type { Reporter } from '../../../core/diagnostics.js';
import type { BufferedReader } from '../demux/buffered-reader.js';
import { ROOM_FOR_EDITS } from '../mux/partitions.js';
import { isDirectory, updateDirectoryOffsets, withDirectoryEntries } from './avid-directory.js';
import { applyChanges, type Changes } from './changes.js';
import { EditableCopy } from './editable-copy.js';
import { planFooterGrowth } from './footer-growth.js';
import type { Generation } from './generation.js';
import { MetadataArea } from './metadata-area.js';
import type { Overwrite } from './overwrite.js';
import { Rearrangement, type WantedPackets } from './rearrangement.js';
import type { StoredCopy } from './stored-copy.js';
import { planWholeCopy } from './whole-copy.js';

/** An Identification is added only where this much fill remains, so that it does not take the room of a later change. */
const MIN_REMAINING_ROOM = 512;

/** One way of making an edit. It is the same for every copy of the metadata. */
export interface Method {
  /** The edit is recorded in an Identification. Otherwise it takes as little room as it can. */
  readonly isRecorded: boolean;
  readonly mayGrowFooter: boolean;
  /** The primer pack gives up the tags that no set uses. FFmpeg lists many, and leaves very little fill. */
  readonly dropsUnusedTags?: boolean;
  /** New labels of sound have no soundfield. */
  readonly omitsSoundfields?: boolean;
}

/** How many bytes a change that does not fit adds to a copy, and how much fill the copy has. */
export interface Shortfall {
  readonly addedSize: number;
  readonly room: number;
}

/** The writes that change one copy, or why there are none. */
export type CopyPlan = { writes: Overwrite[] } | Shortfall;

/** Works out how an edit is made in each copy of the header metadata. It writes nothing. */
export class CopyPlanner {
  constructor(
    private readonly changes: Changes,
    private readonly generation: Generation,
    private readonly file: { buffered: BufferedReader; runIn: number },
    private readonly reporter: Reporter,
  ) {}

  /** A copy with the changes made in its sets. */
  changed(stored: StoredCopy, reporter: Reporter, omitsSoundfields = false): EditableCopy {
    const { generation } = this;
    const changes = { ...this.changes, omitsSoundfields };
    const copy = new EditableCopy(stored);
    generation.dropUnfinishedSets(copy.preface);
    applyChanges(copy.preface, changes, generation.ids, reporter);
    generation.identifyNewSets(copy.preface);
    return copy;
  }

  async plan(stored: StoredCopy, method: Method): Promise<CopyPlan> {
    const { isRecorded, mayGrowFooter, dropsUnusedTags = false, omitsSoundfields } = method;
    const copy = this.changed(stored, this.reporter.muted(), omitsSoundfields);
    if (isRecorded) {
      this.generation.record(copy.preface, copy.changedSets());
      this.generation.identifyNewSets(copy.preface);
    }
    const wanted = copy.wantedPackets({ padsText: !isRecorded, dropsUnusedTags });
    const minimumRoom = isRecorded ? MIN_REMAINING_ROOM : 0;
    const writes = this.writesFor(stored, wanted, minimumRoom);
    if (writes) return { writes };

    const size = totalLength(wanted.packets.map(({ bytes }) => bytes));
    const canGrow = mayGrowFooter && stored.partition.pack.kind === 'footer';
    const growth = canGrow ? await planFooterGrowth(this.file.buffered, stored, size + ROOM_FOR_EDITS) : undefined;
    const writesAfterGrowth = growth && this.writesFor(growth.copy, wanted, minimumRoom);
    if (writesAfterGrowth) return { writes: [...growth.writes, ...writesAfterGrowth] };
    const { room } = new MetadataArea(stored);
    const storedSize = stored.bytes.length - room;
    return { addedSize: size - storedSize, room };
  }

  private writesFor(stored: StoredCopy, wanted: WantedPackets, minimumRoom: number): Overwrite[] | undefined {
    const area = new MetadataArea(stored);
    const all = withDirectoryEntries(wanted, area);
    const metadata = concat(all.packets.map(({ bytes }) => bytes));
    let writes: Overwrite[] | undefined;
    if (new Rearrangement(area, all).run()) {
      updateDirectoryOffsets(area, this.file.runIn);
      writes = area.writes;
    } else if (!all.packets.some(isDirectory)) {
      writes = planWholeCopy(stored, metadata);
    }
    const leavesRoom = stored.bytes.length - metadata.length >= minimumRoom;
    return leavesRoom || writes?.length === 0 ? writes : undefined;
  }
}
