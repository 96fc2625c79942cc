import type { Reporter } from '../core/diagnostics.js';
import type { Rational } from '../core/rational.js';
import { CodedAudioMapping } from '../formats/mxf/mappings/coded-audio.js';
import { dataMappingOf } from '../formats/mxf/mappings/data.js';
import type { Mapping } from '../formats/mxf/mappings/mapping.js';
import { PcmMapping } from '../formats/mxf/mappings/pcm.js';
import { trackInfo, withoutUndefined, type TrackInfo } from '../formats/mxf/mappings/track-info.js';
import { VideoMapping } from '../formats/mxf/mappings/video.js';
import type { Heap } from '../kernel/heap.js';
import type { Job } from '../media/job.js';
import type { Track } from '../media/track.js';

// A track is described as the MXF file that it would make describes it.

export function mappingOf(track: Track, heap: Heap, reporter: Reporter): Mapping {
  if (track.kind === 'pcm') return new PcmMapping(track.format);
  if (track.kind === 'coded-audio') return new CodedAudioMapping(track, heap, reporter);
  return track.kind === 'video' ? new VideoMapping(track, reporter) : dataMappingOf(track);
}

/** Describes a track that went into another format than MXF. It has no `gop`, since only the MXF muxer counts them. */
export function describeWrittenTrack(number: number, track: Track, editRate: Rational, job: Job): TrackInfo {
  const mapping = mappingOf(track, job.kernel.heap, job.reporter.muted());
  const descriptor = mapping.buildDescriptor({ editRate, wrapping: 'frame', isFinal: false });
  const labels = { type: track.type, codec: mapping.codec, name: track.name, language: track.language };
  return withoutUndefined({ ...trackInfo(number, labels, descriptor), gop: undefined });
}
