import type { Reporter } from '../../core/diagnostics.js';
import { misuse } from '../../core/errors.js';
import type { PeekableSource } from '../../io/peekable.js';
import type { Programme, ProgrammeStream } from '../../mpeg/systems/programme.js';
import { ProgramSurvey, TransportSurvey } from '../../mpeg/systems/survey.js';
import type { Job } from '../job.js';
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
export async function surveyProgrammes(source: PeekableSource, format: Format, job: Job): Promise<Programme[]> {
  const { kernel, pacer } = job;
  const muted = job.reporter.muted();
  const survey =
    format.kind === 'ts'
      ? new TransportSurvey(kernel, muted, format.stride)
      : new ProgramSurvey(kernel, muted, !source.seekable);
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
    await pacer.breathe();
  }
  const programmes = survey.programmes().filter(({ streams }) => streams.length > 0);
  if (programmes.length > 0) return programmes;
  throw job.reporter.error(
    'damaged-input',
    'no stream is found in this multiplex',
    'Use a longer or undamaged piece of the stream',
  );
}

export function chooseProgramme(programmes: Programme[], { program, streams }: Choice, reporter: Reporter): Programme {
  const holdsAll = (programme: Programme): boolean => streams!.every((id) => findStream(programme, id));
  const candidates = programmes.filter((programme) =>
    program !== undefined ? programme.number === program : !streams || programmes.length === 1 || holdsAll(programme),
  );
  if (candidates.length === 1) return candidates[0];
  const list = programmes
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
        : `has ${programmes.length} programmes`;
  throw reporter.error('choice-needed', `it ${trouble}: ${list}`, 'Choose one with --program');
}

/** In the order asked for. */
export function chooseStreams(programme: Programme, { streams }: Choice): ProgrammeStream[] {
  if (!streams) return programme.streams;
  const chosen = streams.map((id) => {
    const stream = findStream(programme, id);
    if (stream) return stream;
    throw misuse(
      `There is no stream ${id}. The streams are ${programme.streams.map((other) => `${other.id} (${summary(other)})`).join(', ')}.`,
    );
  });
  return [...new Set(chosen)];
}

function findStream({ streams, clockPid }: Programme, id: number): ProgrammeStream | undefined {
  return streams.find((stream) => stream.id === id || (clockPid === undefined && stream.id === id - START_CODE_BIT));
}

function summary({ codec, language }: ProgrammeStream): string {
  return language ? `${codec} ${language}` : codec;
}
