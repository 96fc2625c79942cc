import type { Reporter } from '../../core/diagnostics.js';
import { invalidArgument } from '../../core/errors.js';
import type { Selection } from '../../media/demuxer.js';
import type { ElementaryStreamInfo, ProgramInfo } from './program-info.js';

/** FFmpeg shows a stream_id with its start code prefix, as 0x1e0. */
const START_CODE_BIT = 0x100;

/** The programme that the caller asks for, or the only one, or the one that has all the streams asked for. */
export function chooseProgram(programs: ProgramInfo[], selection: Selection, reporter: Reporter): ProgramInfo {
  const candidates = candidatesOf(programs, selection);
  if (candidates.length === 1) return candidates[0];
  let trouble = `has ${programs.length} programmes`;
  if (selection.program !== undefined) trouble = `has no programme ${selection.program}`;
  else if (candidates.length === 0) trouble = 'has no programme with all those streams';
  const list = programs.map(describeProgram).join('; ');
  throw reporter.error('choice-needed', `it ${trouble}: ${list}`, 'Choose one with `program`');
}

/** The streams come in the order asked for. */
export function chooseStreams(program: ProgramInfo, { streams: ids }: Selection): ElementaryStreamInfo[] {
  if (!ids) return program.streams;
  const chosen = ids.map((id) => {
    const stream = findStream(program, id);
    if (stream) return stream;
    const list = program.streams.map((other) => `${other.id} (${describeStream(other)})`).join(', ');
    throw invalidArgument(`There is no stream ${id}. The streams are ${list}.`);
  });
  return [...new Set(chosen)];
}

/** The stream whose timestamps the others go by. */
export function referenceStreamOf(streams: ElementaryStreamInfo[]): ElementaryStreamInfo | undefined {
  return streams.find(({ type }) => type === 'video') ?? streams.find(({ type }) => type === 'audio');
}

function candidatesOf(programs: ProgramInfo[], { program: number, streams: ids }: Selection): ProgramInfo[] {
  if (number !== undefined) return programs.filter((program) => program.number === number);
  if (!ids || programs.length === 1) return programs;
  return programs.filter((program) => ids.every((id) => findStream(program, id)));
}

function findStream({ streams, clockPid }: ProgramInfo, id: number): ElementaryStreamInfo | undefined {
  const hasPids = clockPid !== undefined;
  return streams.find((stream) => stream.id === id || (!hasPids && stream.id === id - START_CODE_BIT));
}

function describeProgram({ number, streams }: ProgramInfo): string {
  const carried = streams.filter(({ type }) => type !== 'sections');
  return `${number} (${carried.map(describeStream).join(', ') || 'tables only'})`;
}

function describeStream({ codec, language }: ElementaryStreamInfo): string {
  return language ? `${codec} ${language}` : codec;
}
