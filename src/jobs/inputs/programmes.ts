import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { ElementaryStreamInfo, ProgramInfo } from '../../formats/mpeg-systems/program-info.js';
import { ProgramStreamScan, TransportPsiScan } from '../../formats/mpeg-systems/psi-scan.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Job } from '../../media/job.js';
import type { Format } from './identify.js';

const BLOCK_SIZE = 2 ** 16;
/** How far tables are looked for. A forward-only input is held in memory meanwhile. */
const MAX_SURVEY_SIZE = 2 ** 25;
/** FFmpeg shows a stream_id with its start code prefix, as 0x1e0. */
const START_CODE_BIT = 0x100;

/** Which part of a multiplex to take. */
export interface Choice {
  /** The programme's number, where there are several. */
  program?: number;
  /** PIDs, or the stream ids of a program stream, or an MXF file's track numbers. All, by default. */
  streams?: readonly number[];
}

/** Reads as much of a multiplex as it takes to list what is in it. */
export async function surveyProgrammes(source: PeekableSource, format: Format, job: Job): Promise<ProgramInfo[]> {
  const { kernel, scheduler } = job;
  const muted = job.reporter.muted();
  const survey =
    format.kind === 'ts'
      ? new TransportPsiScan(kernel, muted, format.stride)
      : new ProgramStreamScan(kernel, muted, !source.seekable);
  const limit = format.kind !== 'ts' && source.seekable ? Infinity : MAX_SURVEY_SIZE;
  for (let position = 0; position < limit && !survey.hasSeenEnough && !survey.ended;) {
    if (source.seekable) {
      const address = survey.reserve(BLOCK_SIZE);
      survey.advance(await source.read(kernel.heap.view(address, BLOCK_SIZE), position));
    } else {
      survey.push(await source.peekFrom(position));
    }
    if (survey.buffer.length === position) survey.end();
    position = survey.buffer.length;
    await scheduler.yieldIfDue();
  }
  const programs = survey.programs().filter(({ streams }) => streams.length > 0);
  if (programs.length > 0) return programs;
  throw job.reporter.error(
    'damaged-input',
    'no stream is found in this multiplex',
    'Use a longer or undamaged piece of the stream',
  );
}

export function chooseProgramme(
  programs: ProgramInfo[],
  { program, streams }: Choice,
  reporter: Reporter,
): ProgramInfo {
  const holdsAll = (programme: ProgramInfo): boolean => streams!.every((id) => findStream(programme, id));
  const candidates = programs.filter((programme) =>
    program !== undefined ? programme.number === program : !streams || programs.length === 1 || holdsAll(programme),
  );
  if (candidates.length === 1) return candidates[0];
  const list = programs
    .map(
      ({ number, streams }) =>
        `${number} (${
          streams
            .filter(({ type }) => type !== 'sections')
            .map(summary)
            .join(', ') || 'tables only'
        })`,
    )
    .join('; ');
  const trouble =
    program !== undefined
      ? `has no programme ${program}`
      : candidates.length === 0
        ? 'has no programme with all those streams'
        : `has ${programs.length} programmes`;
  throw reporter.error('choice-needed', `it ${trouble}: ${list}`, 'Choose one with --program');
}

/** In the order asked for. */
export function chooseStreams(programme: ProgramInfo, { streams }: Choice): ElementaryStreamInfo[] {
  if (!streams) return programme.streams;
  const chosen = streams.map((id) => {
    const stream = findStream(programme, id);
    if (stream) return stream;
    throw invalidArgument(
      `There is no stream ${id}. The streams are ${programme.streams.map((other) => `${other.id} (${summary(other)})`).join(', ')}.`,
    );
  });
  return [...new Set(chosen)];
}

function findStream({ streams, clockPid }: ProgramInfo, id: number): ElementaryStreamInfo | undefined {
  return streams.find((stream) => stream.id === id || (clockPid === undefined && stream.id === id - START_CODE_BIT));
}

function summary({ codec, language }: ElementaryStreamInfo): string {
  return language ? `${codec} ${language}` : codec;
}
