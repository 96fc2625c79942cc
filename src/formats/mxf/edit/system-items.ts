import type { Reporter } from '../../../core/diagnostics.js';
import { addFrames, formatTimecode, timecodeBase, withBase, type Timecode } from '../../../core/timecode.js';
import { BufferedReader } from '../demux/buffered-reader.js';
import type { MxfFileReader } from '../demux/file-reader.js';
import { KlvReader, type KlvVisitor } from '../demux/klv-reader.js';
import { beginsNextFile } from '../demux/next-file.js';
import { ANY_BODY, referenceTrackOf } from '../demux/packages.js';
import { SystemTimecodes, type TimecodeRun } from '../demux/system-timecodes.js';
import { isSystemPack, withTimecode } from '../klv/system-item.js';
import { overwriteOf, type Overwrite } from './overwrite.js';
import { damagedFileError } from './stored-copy.js';

/** A system metadata pack that has a timecode. */
interface TimecodePack {
  readonly stated: TimecodeRun | undefined;
  /** The write that corrects its timecode. Undefined where that is right already. */
  readonly write: Overwrite | undefined;
}

/** Gives the system items of a file a timecode that runs on from the first frame presented. */
export class SystemItemRestriping {
  constructor(
    private readonly file: MxfFileReader,
    private readonly timecode: Timecode,
    private readonly onRead: (offset: number, editUnits: number) => void,
  ) {}

  /** Reads every key, so that damage is found before anything is written. It warns of timecodes that will be lost. */
  async check(reporter: Reporter): Promise<void> {
    const { composition } = this.file;
    const counter = new SystemTimecodes(composition.editRate);
    const origin = referenceTrackOf(composition.tracks)?.origin ?? 0;
    const clipRun = { position: origin, timecode: composition.timecode, rate: composition.timecodeRate };
    const followsClip = (stated: TimecodeRun): boolean => {
      const timecode = withBase(clipRun.timecode, stated.timecode.base);
      return counter.continues({ ...clipRun, timecode }, stated);
    };
    let hasWarned = false;
    let hasTimecodes = false;
    for await (const packs of this.packs()) {
      hasTimecodes ||= packs.length > 0;
      const lost = packs.find(({ stated, write }) => write && stated && !followsClip(stated));
      if (!lost || hasWarned) continue;
      hasWarned = true;
      const text = `they had a timecode of their own, ${formatTimecode(lost.stated!.timecode)} here, and now have the clip's`;
      reporter.about('the system items').warn('timecode-replaced', text, lost.write!.position);
    }
    if (!hasTimecodes) {
      reporter.inform('timecode-kept', 'the system items have no timecode of ST 385, and are not changed');
    }
  }

  /** The writes, a few at a time. Each changes only digits, so they may reach the disk in any order. */
  async *writes(): AsyncGenerator<Overwrite[], void> {
    for await (const packs of this.packs()) yield packs.flatMap(({ write }) => write ?? []);
  }

  private async *packs(): AsyncGenerator<TimecodePack[], void> {
    const { context, layout, composition } = this.file;
    const { source, scheduler, reporter } = context;
    const counter = new SystemTimecodes(composition.editRate);
    /** By BodySID, how many content packages have been met. */
    const counts = new Map<number, number>();
    let packs: TimecodePack[] = [];
    let editUnits = 0;
    const footerOffset = layout.footerInfo?.footer.offset ?? Infinity;
    const visitor: KlvVisitor = {
      readModeOf: (klv) => {
        if (klv.offset >= footerOffset || beginsNextFile(klv, layout.runIn)) return 'stop';
        return isSystemPack(klv) ? 'whole' : 'skip';
      },
      take: (klv, value, offset) => {
        const pack = reader.partition?.pack;
        if (!isSystemPack(klv) || !pack || pack.isGenericStream) return;
        const position = counts.get(pack.bodySid) ?? 0;
        counts.set(pack.bodySid, position + 1);
        editUnits++;
        const wanted = this.timecodeAt(position, pack.bodySid);
        const changed = withTimecode(value, wanted);
        if (changed) {
          packs.push({ stated: counter.runOf(position, value), write: overwriteOf(offset, value, changed) });
        }
      },
    };
    const reader = new KlvReader(new BufferedReader(source, scheduler), reporter, visitor, layout.runIn);
    while (!reader.isDone) {
      await reader.advance();
      if (packs.length === 0) continue;
      yield packs;
      packs = [];
      this.onRead(reader.offset, editUnits);
    }
    const damageAt = reader.damageAt ?? reader.truncatedAt;
    if (damageAt !== undefined) {
      throw damagedFileError('there is no whole KLV packet where one is due', damageAt, reporter);
    }
  }

  private timecodeAt(position: number, bodySid: number): Timecode {
    const { tracks, editRate } = this.file.composition;
    const track = referenceTrackOf(tracks.filter((each) => each.bodySid === bodySid || each.bodySid === ANY_BODY));
    const editUnits = position - (track?.origin ?? 0);
    const frames = (editUnits * this.timecode.base) / timecodeBase(track?.editRate ?? editRate);
    return addFrames(this.timecode, Math.floor(frames));
  }
}
