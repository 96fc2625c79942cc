import type { EditUnit } from '../../formats/mxf/mux/element.js';
import type { Job } from '../../media/job.js';
import type { Timeline } from '../../writer/timeline.js';
import type { InputSupply, OpenInput } from '../inputs/input.js';
import type { Measure } from './layout.js';

/** How much is written at once. */
const BATCH_SIZE = 2 ** 22;
const BATCH_UNITS = 2 ** 9;

/** Takes the edit units of one pass. */
export interface Sink {
  /** Called before the first edit unit is added. */
  open?(first: EditUnit): Promise<void>;
  add(unit: EditUnit): void;
  /** How many bytes wait for a flush. */
  readonly pending: number;
  flush(editUnits: number): Promise<void>;
}

/** Moves edit units from a timeline to a sink for as long as it has any, and returns how many it has had in all. */
async function pour(timeline: Timeline, sink: Sink, job: Job, count: number): Promise<number> {
  for (let unit = timeline.next(); unit; unit = timeline.next()) {
    if (count++ === 0) await sink.open?.(unit);
    sink.add(unit);
    if (sink.pending < BATCH_SIZE && count % BATCH_UNITS !== 0) continue;
    await sink.flush(count);
    await job.scheduler.yieldIfDue();
  }
  return count;
}

/** Reads the inputs as the timeline needs them, until it ends. */
export async function runPass(timeline: Timeline, sink: Sink, job: Job): Promise<void> {
  for (let count = 0; !timeline.isFinished;) {
    count = await pour(timeline, sink, job, count);
    await sink.flush(count);
    await job.scheduler.yieldIfDue();
    await (timeline.starving as InputSupply | undefined)?.pull();
  }
}

/** Reads on in inputs that are longer than the picture, only to say by how much. */
export async function reportLeftovers(timeline: Timeline, inputs: OpenInput[], { scheduler }: Job): Promise<void> {
  for (const { kind, tracks } of timeline.isCutShort ? [] : inputs) {
    const [{ supply }] = tracks;
    while (kind === 'elementary' && tracks[0].kind !== 'video' && supply.isFinite && !supply.ended) {
      timeline.discard();
      await supply.pull();
      await scheduler.yieldIfDue();
    }
  }
  timeline.report();
}

/** A sink that writes nothing and notes the sizes of the elements. */
export class Measurer implements Sink {
  readonly measures: Measure[] = [];
  readonly pending = 0;

  add({ elements }: EditUnit): void {
    elements.forEach((element, track) => {
      const measure = (this.measures[track] ??= { total: 0, smallest: Infinity, largest: 0 });
      measure.total += element.size;
      measure.smallest = Math.min(measure.smallest, element.size);
      measure.largest = Math.max(measure.largest, element.size);
      element.release();
    });
  }

  flush(): Promise<void> {
    return Promise.resolve();
  }
}
