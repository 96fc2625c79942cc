import type { InputFormat } from '../media/demuxer.js';
import type { RemuxFormat } from '../media/remux-format.js';
import { MCC_OUTPUT, SCC_OUTPUT } from './captions/muxer.js';
import { MP4_INPUT, QUICKTIME_INPUT } from './isobmff/demux/demuxer.js';
import { MOV_OUTPUT, MP4_OUTPUT } from './isobmff/mux/recording.js';
import { PES_INPUT, PROGRAM_STREAM_INPUT, TRANSPORT_STREAM_INPUT } from './mpeg-systems/formats.js';
import { TRANSPORT_STREAM_OUTPUT } from './mpeg-systems/mux/recording.js';
import { MXF_INPUT } from './mxf/demux/demuxer.js';
import { MXF_OUTPUT } from './mxf/mux/recording.js';
import { AUDIO_INPUT, CUT_AUDIO_INPUT, VIDEO_INPUT } from './raw/demuxer.js';
import { AIFF_INPUT, WAV_INPUT, WAVE64_INPUT } from './raw/sound-file-demuxer.js';
import { ST436_INPUT } from './raw/st436-demuxer.js';
import { WAV_OUTPUT } from './raw/wav-muxer.js';

/**
 * Every format that a job can read, in the order in which they are tried. A multiplex comes before the streams that it
 * may hold, since a cut can leave it beginning as one of them does.
 */
export const INPUT_FORMATS: readonly InputFormat[] = [
  WAV_INPUT,
  WAVE64_INPUT,
  AIFF_INPUT,
  QUICKTIME_INPUT,
  MP4_INPUT,
  MXF_INPUT,
  ST436_INPUT,
  TRANSPORT_STREAM_INPUT,
  PROGRAM_STREAM_INPUT,
  PES_INPUT,
  AUDIO_INPUT,
  VIDEO_INPUT,
  CUT_AUDIO_INPUT,
];

/** The formats that `wrap`, `repair` and `MxfWriter` write. */
export const OUTPUT_FORMATS = { mxf: MXF_OUTPUT };

export type RemuxFormatName = 'ts' | 'mov' | 'mp4' | 'wav' | 'scc' | 'mcc';

/** The formats that `remux` writes, by the name that its `format` option gives them. */
export const REMUX_FORMATS: Record<RemuxFormatName, RemuxFormat> = {
  ts: TRANSPORT_STREAM_OUTPUT,
  mov: MOV_OUTPUT,
  mp4: MP4_OUTPUT,
  wav: WAV_OUTPUT,
  scc: SCC_OUTPUT,
  mcc: MCC_OUTPUT,
};
