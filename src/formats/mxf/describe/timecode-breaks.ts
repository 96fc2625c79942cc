import { readFully } from '../../../io/source.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import type { IndexTable } from '../demux/index-table.js';
import { KlvIterator } from '../demux/klv-iterator.js';
import { referenceTrackOf, type EssenceTrack } from '../demux/packages.js';
import type { TimecodeRun } from '../demux/system-timecodes.js';
import { readKlv } from '../klv/klv.js';
import { isSystemPack } from '../klv/system-item.js';

/** A file of up to this size has every system item read. So has this much of a longer one with no index. */
const MAX_SCANNED_SIZE = 2 ** 24;
/** A longer one is looked at in this many stretches. One whose ends do not agree is halved until the break is found. */
const STRETCH_COUNT = 8;
const MAX_PACK_READS = 256;
/** A system metadata pack with its key and length is shorter than this. */
const PACK_READ_SIZE = 128;

/** Finds where the timecode of the system items jumps, with a bounded amount of reading. */
export async function findTimecodeBreaks(file: MxfFileReader): Promise<void> {
  const track = referenceTrackOf(file.composition.tracks);
  const first = file.systemTimecodes.runs.at(0);
  if (!file.isRandomAccess || !track || !first || file.composition.editList) return;
  const isShort = file.context.source.size! <= MAX_SCANNED_SIZE;
  const search = isShort || !track.stored ? undefined : new IndexedSearch(file, track, (await file.indexOf(track))!);
  const hasSearched = await search?.run(first);
  if (!hasSearched) await scan(file);
}

async function scan(file: MxfFileReader): Promise<void> {
  const { systemTimecodes: timecodes, context, layout } = file;
  const packets = new KlvIterator(
    file.takeBufferedReader()!,
    context.reporter.muted(),
    layout.body.offset,
    layout.body.partition,
  );
  let position = 0;
  for await (const klv of packets) {
    if (klv.offset > layout.body.offset + MAX_SCANNED_SIZE || timecodes.isFull) return;
    if (packets.partition?.pack.kind === 'footer') break;
    if (!isSystemPack(klv)) continue;
    const value = await packets.readValueStart(klv, PACK_READ_SIZE);
    timecodes.add(timecodes.runOf(position, value));
    position++;
  }
  timecodes.isExhaustive = packets.damageAt === undefined && !timecodes.isFull;
}

class IndexedSearch {
  private readCount = 0;

  constructor(
    private readonly file: MxfFileReader,
    private readonly track: EssenceTrack,
    private readonly index: IndexTable,
  ) {}

  /** Returns false where the index leads to no system item. */
  async run(first: TimecodeRun): Promise<boolean> {
    let earlier = first;
    for (let stretch = 1; stretch <= STRETCH_COUNT; stretch++) {
      const later = await this.readRunAt(Math.round(((this.track.stored! - 1) * stretch) / STRETCH_COUNT));
      if (!later) continue;
      await this.searchBetween(earlier, later);
      earlier = later;
    }
    return earlier !== first;
  }

  private async searchBetween(earlier: TimecodeRun, later: TimecodeRun): Promise<void> {
    const { systemTimecodes: timecodes } = this.file;
    if (timecodes.continues(earlier, later)) return;
    if (later.position - earlier.position <= 1) return timecodes.add(later);
    const middle = await this.readRunAt(Math.floor((earlier.position + later.position) / 2));
    if (!middle) return;
    await this.searchBetween(earlier, middle);
    await this.searchBetween(middle, later);
  }

  private async readRunAt(position: number): Promise<TimecodeRun | undefined> {
    const { file } = this;
    if (this.readCount++ >= MAX_PACK_READS) return undefined;
    const entry = await this.index.entry(position);
    if (!entry) return undefined;
    const nearOffset = entry.isConstant ? entry.streamOffset : entry.segmentOffset - 1;
    const partitions = await file.partitions();
    const place = await partitions.locate(this.track.bodySid, entry.streamOffset, nearOffset);
    if (!place || place.offset + PACK_READ_SIZE > file.context.source.size!) return undefined;
    const bytes = new Uint8Array(PACK_READ_SIZE);
    await readFully(file.context.source, bytes, place.offset);
    const klv = readKlv(bytes, 0, bytes.length, 0);
    if (typeof klv === 'string' || !isSystemPack(klv)) return undefined;
    return file.systemTimecodes.runOf(position, bytes.subarray(klv.valueOffset, klv.end));
  }
}
