import type { DemuxerInput, InputFormat } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { followMultiplex } from './continuation.js';
import { MultiplexDemuxer } from './demuxer.js';
import { Multiplex } from './multiplex.js';
import { detectProgramStream } from './program-stream-parser.js';
import { MultiplexSurvey } from './survey.js';
import { detectTransport } from './transport-sniffer.js';
import { readWhole } from './whole-multiplex.js';

export const TRANSPORT_STREAM_INPUT: InputFormat = {
  name: 'ts',
  sniff: ({ bytes, isWhole }) => detectTransport(bytes, isWhole) !== undefined,
  follow: followMultiplex,
  open: async (input, job) => new MultiplexDemuxer(await openTransportStream(input, job), job),
  survey: async (input, job) => new MultiplexSurvey(await openTransportStream(input, job), input.source, job),
  openWhole: async (input, request, job) => readWhole(await openTransportStream(input, job), 'ts', request, job),
};

export const PROGRAM_STREAM_INPUT: InputFormat = {
  name: 'ps',
  sniff: ({ bytes, isWhole }) => detectProgramStream(bytes, isWhole) === 'ps',
  follow: followMultiplex,
  open: async (input, job) => new MultiplexDemuxer(await openProgramStream(input, job), job),
  survey: async (input, job) => new MultiplexSurvey(await openProgramStream(input, job), input.source, job),
  openWhole: async (input, request, job) => readWhole(await openProgramStream(input, job), 'ps', request, job),
};

/** PES packets with no pack headers between them. */
export const PES_INPUT: InputFormat = {
  name: 'pes',
  sniff: ({ bytes, isWhole }) => detectProgramStream(bytes, isWhole) === 'pes',
  follow: followMultiplex,
  open: async (input, job) => new MultiplexDemuxer(await openProgramStream(input, job), job),
  survey: async (input, job) => new MultiplexSurvey(await openProgramStream(input, job), input.source, job),
};

function openTransportStream({ source, head }: DemuxerInput, job: Job): Promise<Multiplex> {
  return Multiplex.open(source, detectTransport(head.bytes, head.isWhole), job);
}

function openProgramStream({ source }: DemuxerInput, job: Job): Promise<Multiplex> {
  return Multiplex.open(source, undefined, job);
}
