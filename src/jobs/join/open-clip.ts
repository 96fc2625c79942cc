import type { ConcatenatedSource } from '../../io/concatenated.js';
import type { SourceCloser } from '../../io/inputs-in-turn.js';
import { PeekableSource } from '../../io/peekable.js';
import type { Source } from '../../io/source.js';
import { HeapLease } from '../../kernel/heap.js';
import type { DemuxerInput, ReadRequest } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import type { Program } from '../../media/stream.js';
import { resolverOf } from '../read/open.js';
import { checkSelection, openByContent, reporterFor } from '../source-inputs.js';
import type { ClipSource } from './group.js';

/** A clip whose demuxer has been started. */
export interface OpenedClip {
  readonly program: Program;
  /** Its heap is the clip's lease, and its reporter names the clip's inputs. */
  readonly job: Job;
  /** Closes the files. The packets that have been read stay. */
  closeFiles(): Promise<void>;
  /** Gives back the memory of all its packets. */
  free(): void;
}

/** A clip's bytes, and how to open and close the files that it refers to. */
export interface ClipAccess {
  readonly source: ConcatenatedSource;
  readonly resolve: DemuxerInput['resolve'];
  closeFiles(): Promise<void>;
}

export function accessTo(source: ClipSource, closeSource: SourceCloser): ClipAccess {
  const referred: Source[] = [];
  return {
    source,
    async resolve(locator) {
      const file = await resolverOf(await source.parts[0].open())(locator);
      if (file) referred.push(file);
      return file;
    },
    async closeFiles() {
      for (const file of referred.splice(0)) await closeSource(file);
      for (const part of source.parts) await part.close();
    },
  };
}

/** What is asked of each clip. A range counts along the whole, no clip may change its format, and each keeps all its tracks. */
export function clipRequestOf(request: ReadRequest): ReadRequest {
  return {
    ...request,
    start: undefined,
    end: undefined,
    duration: undefined,
    followsChanges: false,
    keepsEmptySound: true,
  };
}

/** Starts a clip's demuxer, with memory that can be given back before the job ends. */
export async function openClip(access: ClipAccess, request: ReadRequest, job: Job): Promise<OpenedClip> {
  const source = new PeekableSource(access.source);
  const heap = new HeapLease(job.kernel.heap);
  const clipJob = { ...job, kernel: { ...job.kernel, heap }, reporter: reporterFor(access.source, job.reporter) };
  try {
    const demuxer = await openByContent({ source, resolve: access.resolve }, clipJob);
    const program = await demuxer.read({ ...request, isOnlyInput: true });
    checkSelection([demuxer], request);
    return { program, job: clipJob, closeFiles: () => access.closeFiles(), free: () => heap.close() };
  } catch (error) {
    heap.close();
    throw error;
  }
}
