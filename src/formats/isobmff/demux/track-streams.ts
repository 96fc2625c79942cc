import { NO_BYTES } from '../../../core/bytes.js';
import { Queue } from '../../../core/queue.js';
import type { Job } from '../../../media/job.js';
import type { PacketStream } from '../../../media/stream.js';
import type { CodedPicture } from '../../../media/video-format.js';
import type { UnprobedStream } from '../../parser-stream.js';
import { findStreamInfo, probeStream } from '../../stream-info.js';
import { CaptionSink } from './caption-sink.js';
import { reporterOf, type CarriedTrack } from './carried-tracks.js';
import { CodedAudioSink } from './coded-audio-sink.js';
import { labelsOfTracks } from './labels.js';
import type { MovieFile } from './movie-file.js';
import type { ParserSink } from './parser-sink.js';
import { PcmSink } from './pcm-sink.js';
import { presentationOf } from './presentation.js';
import { SampleReader } from './sample-reader.js';
import { TrackCursor } from './track-cursor.js';
import { VideoSink } from './video-sink.js';

/** Where reading of a track starts. */
export interface TrackStart {
  readonly track: CarriedTrack;
  readonly cursor: TrackCursor;
  /** The parameter sets that are active there, where that is not the track's first picture. */
  readonly headers?: Uint8Array;
}

/** A track that is being read, and whose format is known. */
export interface TrackStream {
  readonly track: CarriedTrack;
  readonly sink: ParserSink;
  readonly stream: PacketStream;
}

export function startOfTrack(track: CarriedTrack, file: MovieFile, { reporter }: Job): TrackStart {
  const soundEntries = track.type === 'audio' ? track.entries : [];
  return { track, cursor: new TrackCursor(file, track, soundEntries, reporterOf(track, reporter)) };
}

/** Gives each track a parser, and reads until its format is known. Sound that holds nothing is left out. */
export async function openStreams(
  starts: readonly TrackStart[],
  file: MovieFile,
  reader: SampleReader,
  job: Job,
): Promise<TrackStream[]> {
  const labels = labelsOfTracks(
    starts.map(({ track }) => track),
    file.isQuickTime,
  );
  const sinks = starts.map((start) => createSink(start, { ...job, reporter: reporterOf(start.track, job.reporter) }));
  const unprobed = sinks.map((sink, index): UnprobedStream => {
    sink.trackParser.parser.formatChanges = new Queue();
    // The next caption may lie far ahead, and the pictures on the way to it must not pile up.
    const readsApart = sink.track.type === 'data' && file.source.isSeekable;
    const sampleReader = readsApart ? new SampleReader(file.source, job.kernel.heap) : reader;
    const trackReader = sampleReader.add(starts[index].cursor, sink);
    return { ...sink.trackParser, labels: labels[index], reader: trackReader, endPosition: () => sink.endPosition };
  });
  for (const [index, stream] of unprobed.entries()) {
    const { track } = starts[index];
    if (track.type !== 'video') continue;
    await probeStream(stream, unprobed, job);
    const first = stream.parser.packets.at(0) as CodedPicture | undefined;
    if (first) stream.labels = { ...stream.labels, presentation: presentationOf(track, first.format) };
  }
  const streams = await findStreamInfo(unprobed, job);
  return streams.map((stream) => {
    const sink = sinks.find(({ trackParser }) => trackParser.parser.packets === stream.packets)!;
    return { track: sink.track, sink, stream };
  });
}

function createSink({ track, headers }: TrackStart, job: Job): ParserSink {
  if (track.type === 'video') return new VideoSink(track, headers ?? NO_BYTES, job);
  if (track.type === 'data') return new CaptionSink(track, job);
  return track.codec === 'pcm' ? new PcmSink(track, job) : new CodedAudioSink(track, job);
}
