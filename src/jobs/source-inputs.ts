import type { Reporter } from '../core/diagnostics.js';
import { invalidArgument } from '../core/errors.js';
import { sniffFormat } from '../formats/sniff.js';
import { PeekableSource } from '../io/peekable.js';
import type { SourceWithResolver } from '../io/source.js';
import type { Demuxer, DemuxerInput, ReadRequest } from '../media/demuxer.js';
import type { Job } from '../media/job.js';
import type { Program } from '../media/stream.js';
import type { PipelineInputs, PipelineOptions } from './pipeline.js';
import { resolverOf } from './read/open.js';

/** Opens the demuxer of one input. */
export type DemuxerOpener = (input: Omit<DemuxerInput, 'head'>, job: Job) => Promise<Demuxer>;

/** Opens an input as whatever format its first bytes show. */
export const openByContent: DemuxerOpener = async (input, job) => {
  const { format, head } = await sniffFormat(input.source, job.reporter);
  return format.open({ ...input, head }, job);
};

/** Makes each source ready for its demuxer, which peeks at it. */
export function demuxerInputsOf(sources: SourceWithResolver[]): Omit<DemuxerInput, 'head'>[] {
  return sources.map((source, index) => ({
    source: new PeekableSource(source, source.name ?? `input ${index + 1}`),
    resolve: resolverOf(source),
  }));
}

/** A reporter that names an input, or where it has parts, the part that each offset lies in. */
export function reporterFor(source: Pick<PeekableSource, 'name' | 'placeOf'>, reporter: Reporter): Reporter {
  return reporter.forFile(source.name).locatedBy((offset) => source.placeOf(offset));
}

/** What the stages that decode and convert sound need of a demuxer. */
export function soundRequestOf({ audio, audioRequest }: Pick<PipelineOptions, 'audio' | 'audioRequest'>): ReadRequest {
  const mayResample = audioRequest.sampleRate !== undefined || audioRequest.rules !== undefined;
  return { decodesAudio: audio === 'pcm', leadFrames: mayResample ? 1 : 0 };
}

/** The inputs of a pipeline that reads files, streams or URLs. */
export class SourceInputs implements PipelineInputs {
  readonly isRepeatable: boolean;
  readonly size: number | undefined;
  private readonly demuxers: Demuxer[] = [];

  constructor(
    private readonly inputs: Omit<DemuxerInput, 'head'>[],
    private readonly request: ReadRequest,
    private readonly openDemuxer: DemuxerOpener,
  ) {
    const sources = inputs.map(({ source }) => source);
    this.isRepeatable = sources.every(({ seekable }) => seekable);
    const isSizeKnown = sources.every(({ size }) => size !== undefined);
    this.size = isSizeKnown ? sources.reduce((sum, { size }) => sum + size!, 0) : undefined;
  }

  async open(job: Job): Promise<Program[]> {
    const request = { ...this.request, isOnlyInput: this.inputs.length === 1 };
    const programs: Program[] = [];
    for (const input of this.inputs) {
      const inputJob = { ...job, reporter: reporterFor(input.source, job.reporter) };
      const demuxer = await this.openDemuxer(input, inputJob);
      this.demuxers.push(demuxer);
      programs.push(await demuxer.read(request));
    }
    checkSelection(this.demuxers, request);
    return programs;
  }
}

export function checkSelection(demuxers: readonly Demuxer[], request: ReadRequest): void {
  if (request.program !== undefined && !demuxers.some(({ programs }) => programs)) {
    throw invalidArgument('Only a transport or program stream has programmes to choose from.');
  }
  if (request.streams && !demuxers.some(({ hasStreamIds }) => hasStreamIds)) {
    throw invalidArgument('Only a multiplex, or an MXF, MP4 or QuickTime file, has streams to choose from.');
  }
}
