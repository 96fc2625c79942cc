import { formatRatio, ratioValue, sameRatio, type Rational } from '../../../../core/rational.js';
import {
  addFrames,
  sameTimecode,
  timecodeAt,
  timecodeBase,
  timecodeFieldsOf,
  withBase,
  type Timecode,
} from '../../../../core/timecode.js';
import { fieldRateOf, FIELDS_PER_FRAME } from '../../../../media/fields.js';
import { referenceProgramOf, type Program } from '../../../../media/stream.js';
import type { TimedProgram } from '../../../../media/timed.js';
import { patternName } from '../../metadata/labels.js';
import type { MetadataSet } from '../../metadata/model.js';
import type { GenericPartition, MxfSource, TrackSource } from '../../metadata/source.js';
import { baseFitsRate } from '../../metadata/timecode-rates.js';
import { componentsOf, typeOfTrack } from '../../metadata/tracks.js';
import type { Layout } from '../layout.js';
import type { MxfMuxOptions } from '../options.js';
import { shiftOf, timecodeAtZero, type PackageRange } from './cut-track.js';
import { sourceReferenceOf, type SourceReference } from './source-chain.js';
import { InheritedSystemItems } from './system-items.js';

/** What a new file takes over from its MXF inputs. docs/metadata.md has the rules. */
export class Inheritance {
  /** The input whose clip the new file is: the one with the picture, or else the first that is MXF. */
  readonly main: MxfSource;
  readonly others: readonly MxfSource[];
  /** The frame of the sources that is presented first, counted from their own first. */
  readonly start: number;
  /** How many frames are stored before it. */
  readonly origin: number;
  readonly editRate: Rational;
  /** The new clip's, at that frame. */
  readonly timecode: Timecode;
  /** What the main source's timecode was at that frame, where the new file has another. */
  readonly replacedTimecode: Timecode | undefined;
  readonly systemItems: InheritedSystemItems;
  /** The generic streams that came too late for the essence to give way to their BodySID. */
  readonly clashingSids = new Set<number>();

  /** The main source's frame rate, or where the new edit units are fields, its field rate. All counts are at this rate. */
  readonly sourceRate: Rational;
  private readonly sourceDuration: number;

  private constructor(sources: MxfSource[], reference: Program, program: TimedProgram, hasFieldUnits: boolean) {
    const { edit } = program;
    const main = sources.find((source) => source === reference.native) ?? sources[0];
    const unitsPerFrame = hasFieldUnits ? FIELDS_PER_FRAME : 1;
    this.main = main;
    main.genericStreams.rewind();
    this.others = sources.filter((source) => source !== main);
    this.start = edit.start - unitsPerFrame * (reference.edit?.origin ?? 0);
    this.origin = edit.start - program.firstFrame;
    this.editRate = program.frameRate;
    this.sourceRate = hasFieldUnits ? fieldRateOf(main.frameRate) : main.frameRate;
    this.sourceDuration = unitsPerFrame * (main.duration ?? Infinity);

    const timecode = main.timecode && withBase(main.timecode, timecodeBase(this.sourceRate));
    const earlier = timecode && addFrames(timecode, this.start);
    this.replacedTimecode = earlier && !sameTimecode(earlier, edit.timecode) ? earlier : undefined;
    const isTimecodeReplaced = this.replacedTimecode !== undefined;
    const afterBreaks = isTimecodeReplaced ? undefined : this.timecodeAfterBreaks(edit.timecode.base);
    this.timecode = countedAt(afterBreaks ?? edit.timecode, this.editRate);
    this.systemItems = new InheritedSystemItems(main, {
      start: this.start,
      unitsPerFrame,
      timecode,
      isTimecodeReplaced,
    });
  }

  /** Undefined where no input is MXF. */
  static of(inputs: readonly Program[], program: TimedProgram, { editUnit }: MxfMuxOptions): Inheritance | undefined {
    const sources = inputs.flatMap(({ native }) => (native?.format === 'mxf' ? (native as MxfSource) : []));
    if (sources.length === 0) return undefined;
    const reference = referenceProgramOf(inputs);
    return new Inheritance(sources, reference, program, (editUnit ?? reference.editUnit) === 'field');
  }

  /** A trim counts on from the first timecode, which is wrong once the material package's has had a break. */
  private timecodeAfterBreaks(base: number): Timecode | undefined {
    const track = this.main.material?.Tracks?.find((candidate) => typeOfTrack(candidate) === 'timecode');
    if (!track || componentsOf(track).length < 2) return undefined;
    return timecodeAtZero({ ...track, Origin: shiftOf(track, this.materialRange(undefined)) }, this.sourceRate, base);
  }

  /** The part of the main source's material package that the new one presents. */
  materialRange(duration: number | undefined): PackageRange {
    const { start } = this;
    const isCutAtEnd = duration !== undefined && start + duration < this.sourceDuration;
    return { frameRate: this.sourceRate, start, origin: 0, duration, isCutAtEnd };
  }

  /** The part of its file package that the new one holds. */
  fileRange(duration: number | undefined): PackageRange {
    const range = this.materialRange(duration);
    const start = range.start + this.main.reference.startSeconds * ratioValue(range.frameRate);
    return { ...range, start, origin: this.origin };
  }

  /** Where in its source a new file package's track begins. */
  referenceTo(source: TrackSource): SourceReference {
    // The main source's frames stay the same frames, even where the caller has changed their rate.
    const frameRate = source.packages === this.main.reference.packages ? this.sourceRate : this.editRate;
    return sourceReferenceOf(source, this.start - this.origin, frameRate);
  }

  /** The generic stream partitions that are due, less any whose BodySID the new file uses for something else. */
  takeStreams(which: 'leading' | 'all', layouts: Layout[]): GenericPartition[] {
    const { genericStreams } = this.main;
    for (const sid of layouts.flatMap(({ bodySid, indexSid }) => [bodySid, indexSid])) {
      if (genericStreams.bodySids.has(sid)) this.clashingSids.add(sid);
    }
    return genericStreams.take(which).filter((partition) => !this.clashingSids.has(partition.bodySid));
  }

  /** How the new file's structure differs from the main source's, as phrases for a message. */
  formChanges(preface: MetadataSet, { wrapping }: Layout): string[] {
    const { form } = this.main;
    const pattern = patternName(preface.OperationalPattern!);
    const changes: string[] = [];
    if (form.pattern !== 'unknown' && form.pattern !== pattern) changes.push(`${form.pattern} becomes ${pattern}`);
    if (form.wrapping !== wrapping) changes.push(`${form.wrapping} wrapping becomes ${wrapping} wrapping`);
    if (!sameRatio(form.editRate, this.editRate)) {
      changes.push(`the edit rate ${formatRatio(form.editRate)} becomes ${formatRatio(this.editRate)}`);
    }
    return changes;
  }
}

/** Where the caller has changed the rate, a timecode keeps its digits, as far as the new count has them. */
function countedAt(timecode: Timecode, editRate: Rational): Timecode {
  if (baseFitsRate(timecode.base, editRate)) return timecode;
  const fields = timecodeFieldsOf(timecode);
  const frames = Math.min(fields.frames, timecodeBase(editRate) - 1);
  return timecodeAt({ ...fields, frames }, editRate) ?? withBase(timecode, timecodeBase(editRate));
}
