import { counted, type Reporter } from '../../../core/diagnostics.js';
import type { MxfError } from '../../../core/errors.js';
import { probeEssence } from '../demux/essence-probe.js';
import { MxfFileReader } from '../demux/file-reader.js';
import type { Partition } from '../demux/klv-reader.js';
import type { Composition } from '../demux/packages.js';
import type { ReadContext } from '../demux/read-context.js';
import type { MetadataSet } from '../metadata/model.js';
import type { FileOutline } from '../profile.js';
import { compositionOf, identityOf, type Changes } from './changes.js';
import { CopyPlanner, type CopyPlan, type Method, type Shortfall } from './copy-plan.js';
import { EditableCopy } from './editable-copy.js';
import { Generation } from './generation.js';
import type { Overwrite } from './overwrite.js';
import { cannotEdit } from './refusal.js';
import { partitionsWithMetadata, readStoredCopy, type StoredCopy } from './stored-copy.js';
import { SystemItemRestriping } from './system-items.js';
import { playsStoredOrder } from './timecode-change.js';

/** The first method that suits every copy is taken. A file grows only where the change itself needs that. */
const METHODS: readonly Method[] = [
  { isRecorded: true, mayGrowFooter: false },
  { isRecorded: false, mayGrowFooter: false },
  { isRecorded: true, mayGrowFooter: true },
  { isRecorded: false, mayGrowFooter: true },
  { isRecorded: false, mayGrowFooter: true, dropsUnusedTags: true },
  { isRecorded: false, mayGrowFooter: true, dropsUnusedTags: true, omitsSoundfields: true },
];

/** What one copy of the header metadata says. */
export interface Description {
  readonly composition: Composition;
  readonly outline: FileOutline;
}

/** An edit that has been found to fit. Nothing is written until its writes are asked for. */
export interface PreparedEdit {
  /** The file as it will be. */
  readonly after: Description;
  /** Each write must be on the disk before the next starts. */
  metadataWrites(): AsyncGenerator<Overwrite, void>;
  /** Undefined where the system items stay as they are. */
  readonly systemItems: SystemItemRestriping | undefined;
}

/** Changes the header metadata of a finished file in place. Of the body it reads only partitions, and any system items. */
export class MxfEditor {
  /** The file as it is. */
  readonly before: Description;

  private constructor(
    private readonly file: MxfFileReader,
    private readonly partitions: readonly Partition[],
    /** The copy that readers go by. */
    private readonly best: StoredCopy,
    private readonly reporter: Reporter,
  ) {
    this.before = this.describe(new EditableCopy(best).preface);
  }

  static async open(context: ReadContext): Promise<MxfEditor> {
    const { reporter } = context;
    const file = await MxfFileReader.open({ ...context, reporter: reporter.muted() });
    if (!file.isComplete) throw cannotEdit('it is unfinished, or is still being written', reporter, file.truncatedAt);
    await probeEssence(file);
    const partitions = await partitionsWithMetadata(file);
    const best = await readStoredCopy(file.buffered, reporter, partitions[0]);
    return new MxfEditor(file, partitions, best, reporter);
  }

  /** Refuses changes that do not fit. `onRead` follows each pass over the system items. */
  async prepare(changes: Changes, onRead: (offset: number, editUnits: number) => void): Promise<PreparedEdit> {
    const { file, before, reporter } = this;
    const generation = new Generation(before.outline.preface, identityOf(changes));
    const planner = new CopyPlanner(
      changes,
      generation,
      { buffered: file.buffered, runIn: file.layout.runIn },
      reporter,
    );
    const changed = planner.changed(this.best, reporter);
    const isWorthRecording = generation.isResumed || changed.changedSets().length > 0;
    const methods = METHODS.filter(({ isRecorded }) => isWorthRecording || !isRecorded);
    const method = await this.chooseMethod(planner, methods);
    if (isWorthRecording && !method.isRecorded && !generation.isResumed) {
      reporter.inform('edit-not-recorded', 'the metadata has no room for an Identification that records this edit');
    }

    const { timecode } = changes;
    const restripes = timecode && before.outline.hasSystemItem && playsStoredOrder(before.composition);
    const systemItems = restripes ? new SystemItemRestriping(file, timecode, onRead) : undefined;
    await systemItems?.check(reporter);
    return { after: this.describe(changed.preface), metadataWrites: () => this.writesOf(planner, method), systemItems };
  }

  private describe(preface: MetadataSet): Description {
    const composition = compositionOf(preface, this.reporter);
    return { composition, outline: { ...this.file.outline, preface, tracks: composition.tracks } };
  }

  private async chooseMethod(planner: CopyPlanner, methods: readonly Method[]): Promise<Method> {
    let refusal: MxfError | undefined;
    for (const method of methods) {
      refusal = await this.refusalOf(planner, method);
      if (!refusal) return method;
    }
    throw refusal!;
  }

  /** The error for the first copy that a method does not suit. Undefined where it suits them all. */
  private async refusalOf(planner: CopyPlanner, method: Method): Promise<MxfError | undefined> {
    for (const partition of this.partitions) {
      const plan = await this.planOf(partition, planner, method);
      if (!('writes' in plan)) return this.noRoomError(partition, plan);
    }
    return undefined;
  }

  /** Each copy is planned a second time, so that memory does not grow with the number of copies. */
  private async *writesOf(planner: CopyPlanner, method: Method): AsyncGenerator<Overwrite, void> {
    for (const partition of this.partitions) {
      const plan = await this.planOf(partition, planner, method);
      if ('writes' in plan) {
        yield* plan.writes;
        continue;
      }
      const remedy = 'Try again once nothing else is changing it';
      throw this.reporter.error('write-failed', 'it has changed during the edit', remedy, partition.offset);
    }
  }

  private async planOf(partition: Partition, planner: CopyPlanner, method: Method): Promise<CopyPlan> {
    const isBest = partition === this.best.partition;
    const stored = isBest ? this.best : await readStoredCopy(this.file.buffered, this.reporter, partition);
    return planner.plan(stored, method);
  }

  private noRoomError({ pack, offset }: Partition, { addedSize, room }: Shortfall): MxfError {
    const need = addedSize > 0 ? `it adds ${counted(addedSize, 'byte')}` : 'its sets must move';
    const qualifier = room >= addedSize && room > 0 ? ', too few to do that safely' : '';
    const reason = `the change does not fit in the ${pack.kind} partition: ${need}, and ${room} are free${qualifier}`;
    return cannotEdit(reason, this.reporter, offset);
  }
}
