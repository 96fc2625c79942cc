export { edit, listKlv, openMxf, probe, remux, repair, unwrap, validate, wrap } from './portable.js';
export { MxfWriter } from './jobs/packets/mxf-writer.js';
export { MemoryTarget } from './io/target.js';
export { MxfError } from './core/errors.js';
export { VERSION } from './core/version.js';

export type { Diagnostic } from './core/diagnostics.js';
export type { MxfErrorCode } from './core/errors.js';
export type { Position } from './core/position.js';
export type { RateLike, Rational } from './core/rational.js';
export type { EditableFile } from './io/editable.js';
export type { Input } from './io/inputs.js';
export type { Output } from './io/outputs.js';
export type { Source } from './io/source.js';
export type { Target } from './io/target.js';
export type { EditOptions, EditResult } from './jobs/edit.js';
export type { JobOptions, Progress } from './jobs/job.js';
export type { SplitFile } from './jobs/split/split.js';
export type { WrapOptions } from './jobs/wrap/options.js';
export type { EachOptions, EachResult, InputOutcome } from './jobs/each/each.js';
export type { WrapResult } from './jobs/wrap/wrap.js';
export type {
  DecodedSound,
  SoundChunk,
  SoundDecoder,
  SoundDecoderCallbacks,
  SoundDecoderClass,
  SoundDecoderConfig,
} from './transforms/audio/decoders/decoder.js';
export type { Wrapping } from './formats/mxf/mappings/mapping.js';
export type { TrackInfo } from './formats/mxf/mappings/track-info.js';
export type { DescriptiveMetadata } from './formats/mxf/describe/descriptive-metadata.js';
export type { TimecodeInfo } from './formats/mxf/describe/file-details.js';
export type { TrackDetails } from './formats/mxf/describe/track-details.js';
export type { StreamInfo } from './media/demuxer.js';
export type { ProbeOptions } from './jobs/probe/probe.js';
export type { ProgramSummary, StreamsInfo } from './jobs/probe/streams-info.js';
export type { OpenOptions } from './jobs/read/open.js';
export type { TrackOutputs, UnwrapOptions, UnwrapResult } from './jobs/unwrap/unwrap.js';
export type { KlvInfo } from './formats/mxf/demux/klv-list.js';
export type { AudioTrack, MxfFile, MxfTrack, VideoTrack } from './jobs/read/mxf-file.js';
export type { MxfInfo, MxfTrackInfo } from './jobs/read/mxf-info.js';
export type { Packet } from './jobs/read/packet.js';
export type { Range } from './jobs/read/range.js';
export type { Thumbnail } from './jobs/read/thumbnail.js';
export type { RemuxOptions } from './jobs/remux/options.js';
export type { RemuxResult } from './jobs/remux/remux.js';
export type { RepairOptions } from './jobs/repair.js';
export type { ValidateOptions, ValidationReport } from './jobs/validate.js';
export type { Finding } from './formats/mxf/validate/findings.js';
export type { Chunk, ChunkMetadata } from './jobs/packets/chunks.js';
export type { MxfWriterOptions, TrackWriter } from './jobs/packets/mxf-writer.js';
export type { AudioTrackOptions, VideoTrackOptions } from './jobs/packets/track-options.js';
