import { findFrameRate, firstPictures } from '../../codecs/frame-rate.js';
import type { Queue } from '../../core/queue.js';
import { DEFAULT_RATE, type Rational } from '../../core/rational.js';
import { formatTimecode } from '../../core/timecode.js';
import { trackDetailsOf, type TrackDetails } from '../../formats/mxf/describe/track-details.js';
import { presentationOf } from '../../formats/mxf/mappings/presentation.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../../formats/mxf/mappings/track-info.js';
import { VideoMapping } from '../../formats/mxf/mappings/video.js';
import type { HashStarter } from '../../io/checksum.js';
import type { Demuxer } from '../../media/demuxer.js';
import type { Job } from '../../media/job.js';
import type { PacketStream } from '../../media/stream.js';
import { timecodeOfReference } from '../../media/time-reference.js';
import type { CodedPicture } from '../../media/video-format.js';
import { mappingOf } from '../track-description.js';
import { findStreamCaptions } from './captions.js';
import { checksumOfStream } from './checksums.js';
import { bitRateOf, type ProbedTrack, type StreamContents } from './streams-info.js';

/** The tracks of an MP4 or QuickTime file, an elementary stream or a sound file. */
export async function describeDemuxed(
  demuxer: Demuxer,
  size: number | undefined,
  job: Job,
  startHash?: HashStarter,
): Promise<StreamContents> {
  if (!demuxer.listTracks) return describeElementary(demuxer, job, startHash);
  const { tracks, frameRate, timecode, seconds } = await demuxer.listTracks();
  const described: ProbedTrack[] = [];
  for (const { stream, codec, ...listed } of tracks) {
    const details = stream ? describeStream(stream, job).track : { codec };
    const captions = stream && (await findStreamCaptions(stream, job));
    described.push({ ...details, ...captions, ...withoutUndefined(listed) });
  }
  return {
    tracks: described,
    editRate: frameRate,
    timecode: timecode && formatTimecode(timecode),
    seconds,
    bitRate: bitRateOf(size, seconds),
  };
}

async function describeElementary(demuxer: Demuxer, job: Job, startHash?: HashStarter): Promise<StreamContents> {
  const {
    streams: [stream],
    timeReference,
  } = await demuxer.read({});
  const { track, editRate } = describeStream(stream, job);
  if (startHash) track.checksum = await checksumOfStream(stream, startHash, job);
  else Object.assign(track, await findStreamCaptions(stream, job));
  const timecodeRate = timeReference?.timecodeRate;
  const start = timeReference && timecodeOfReference(timeReference, timecodeRate ?? DEFAULT_RATE).timecode;
  const timecode = start && formatTimecode(start);
  return { tracks: [track], editRate: editRate ?? timecodeRate, timecode, timeReference: timeReference?.samples };
}

interface StreamDescription {
  /** It includes the details. */
  track: TrackInfo & TrackDetails;
  details: TrackDetails;
  editRate: Rational | undefined;
}

export function describeStream(stream: PacketStream, job: Job): StreamDescription {
  const editRate = stream.track.kind === 'video' ? findFrameRate(stream.packets as Queue<CodedPicture>) : undefined;
  const mapping = mappingOf(stream.track, job.kernel.heap, stream.reporter);
  if (mapping instanceof VideoMapping) {
    for (const picture of firstPictures(stream.packets as Queue<CodedPicture>)) mapping.observe(picture);
  }
  const descriptor = mapping.buildDescriptor({ editRate: editRate ?? DEFAULT_RATE, wrapping: 'frame', isFinal: false });
  const presentation = stream.track.type === 'video' ? presentationOf(descriptor) : undefined;
  const details = trackDetailsOf({ ...stream.track, presentation });
  return { track: { ...trackInfo(1, mapping, descriptor), ...details }, details, editRate };
}
