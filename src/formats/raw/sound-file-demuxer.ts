import type { Reporter } from '../../core/diagnostics.js';
import type { Source } from '../../io/source.js';
import type { Kernel } from '../../kernel/kernel.js';
import type { InputFormat } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import { stepUntil } from '../../media/muxer.js';
import { UNLIMITED_DELAY, type Program } from '../../media/stream.js';
import { ByteStreamReader } from '../byte-stream-reader.js';
import { isWav } from '../foreign.js';
import type { UnprobedStream } from '../parser-stream.js';
import { findStreamInfo, probeStream } from '../stream-info.js';
import { AiffParser, isAiff } from './aiff-parser.js';
import { noSoundError } from './demuxer.js';
import { followSoundFile } from './sound-file-continuation.js';
import type { SoundFileParser } from './sound-file-parser.js';
import { WavParser } from './wav-parser.js';
import { isWave64, Wave64Parser } from './wave64-parser.js';

const FILL_SIZE = 2 ** 20;

type ParserClass = new (kernel: Kernel, reporter: Reporter, fileSize?: number) => SoundFileParser;

export const WAV_INPUT = /* @__PURE__ */ soundFileInput('wav', isWav, WavParser);
export const WAVE64_INPUT = /* @__PURE__ */ soundFileInput('w64', isWave64, Wave64Parser);
export const AIFF_INPUT = /* @__PURE__ */ soundFileInput('aiff', isAiff, AiffParser);

function soundFileInput(name: string, sniff: (head: Uint8Array) => boolean, FileParser: ParserClass): InputFormat {
  return {
    name,
    sniff: ({ bytes }) => sniff(bytes),
    beginsFile: ({ bytes }) => sniff(bytes),
    follow: followSoundFile,
    open({ source }, job) {
      const parser = new FileParser(job.kernel, job.reporter, source.size);
      return Promise.resolve({ hasStreamIds: false, read: () => readSoundFile(source, parser, job) });
    },
  };
}

async function readSoundFile(source: Source, file: SoundFileParser, job: Job): Promise<Program> {
  const reader = new ByteStreamReader(source, file, job.kernel.heap, {
    fillSize: () => FILL_SIZE,
    maxInterleaveDelay: UNLIMITED_DELAY,
    queues: [file],
  });
  // Only the format tells which parser the samples come out of. A file that ends before it fails.
  await stepUntil(
    () => file.format !== undefined,
    () => reader,
    job,
  );
  const parser = file.converted ?? file;
  const labels = { codec: 'pcm', channelLayout: file.channelLayout };
  const stream: UnprobedStream = { kind: 'pcm', type: 'audio', parser, labels, reader };
  await probeStream(stream, [stream], job);
  if (parser.packets.length === 0) throw noSoundError(job.reporter);
  const timeReference = await file.readTimeReference?.(source);
  return { streams: await findStreamInfo([stream], job), timestamps: 'none', timeReference };
}
