import type { Mpeg2Format } from '../../codecs/mpeg2/sequence.js';
import { counted } from '../../core/diagnostics.js';
import { MxfError } from '../../core/errors.js';
import { formatRatio, sameRatio, type Rational } from '../../core/rational.js';
import { mxfMetadataOf } from '../../formats/mxf/mappings/native.js';
import { dotted } from '../../formats/mxf/metadata/labels.js';
import type { MetadataSet } from '../../formats/mxf/metadata/model.js';
import type { AudioFormat } from '../../media/audio-format.js';
import { FIELDS_PER_FRAME } from '../../media/fields.js';
import type { TrackType } from '../../media/packet.js';
import type { PacketStream, Program } from '../../media/stream.js';
import type { ParsedVideoTrack } from '../../media/track.js';
import { FIXED_PROPERTIES, type CodedPicture } from '../../media/video-format.js';
import { chooseFrameTiming } from '../../transforms/timing/frame-timing.js';
import type { Settings } from '../wrap/options.js';

// What must be the same in every input of a join, in the words of a message.

interface Property {
  readonly name: string;
  /** Undefined where the input does not show it. */
  readonly value: string | undefined;
  /** It may change in the course of one recording, and one track can hold that. */
  readonly mayVary?: boolean;
  readonly remedy?: string;
}

interface TrackFormat {
  readonly type: TrackType;
  readonly properties: readonly Property[];
}

export interface ClipFormat {
  readonly file: string | undefined;
  /** Undefined for sound alone, which suits any rate. */
  readonly frameRate: Rational | undefined;
  readonly tracks: readonly TrackFormat[];
}

/** How far an input must match. */
export interface Strictness {
  /** It goes on from the input before, in one recording. */
  readonly isSameRecording: boolean;
  /** It is only a part of a stream, and need not have every track. */
  readonly isPart: boolean;
}

const TRACK_NOUNS: Record<TrackType, string> = { video: 'picture', audio: 'sound', data: 'data' };
const GENERAL_REMEDY = 'Convert it to match the first input, or wrap it by itself';

export function clipFormatOf(program: Program, file: string | undefined, settings: Settings): ClipFormat {
  const hasVideo = program.streams.some(({ track }) => track.type === 'video');
  const frameRate = hasVideo ? chooseFrameTiming([program], settings.rate).timing.frameRate : undefined;
  const tracks = program.streams.map((stream) => ({
    type: stream.track.type,
    properties: propertiesOf(stream, settings),
  }));
  return { file, frameRate, tracks };
}

/** Refuses an input that cannot follow the first in the same tracks, and names every difference. */
export function checkMatch(clip: ClipFormat, first: ClipFormat, strictness: Strictness): void {
  const differences: { text: string; remedy?: string }[] = [];
  if (clip.frameRate && first.frameRate && !sameRatio(clip.frameRate, first.frameRate)) {
    differences.push({ text: `its frame rate is ${formatRatio(clip.frameRate)}, not ${formatRatio(first.frameRate)}` });
  }
  for (const [type, noun] of Object.entries(TRACK_NOUNS)) {
    const own = clip.tracks.filter((track) => track.type === type);
    const wanted = first.tracks.filter((track) => track.type === type);
    if (own.length !== wanted.length) {
      if (strictness.isPart) continue;
      const text = `it has ${counted(own.length, `${noun} track`)}, not ${wanted.length}`;
      differences.push({ text, remedy: 'Choose the tracks that all inputs have with `streams`' });
      continue;
    }
    for (const [index, track] of own.entries()) {
      const subject = own.length > 1 ? `${noun} track ${index + 1}` : `its ${noun}`;
      for (const [property, wantedValue] of differingProperties(track, wanted[index], strictness)) {
        const text = `the ${property.name} of ${subject} is ${property.value}, not ${wantedValue}`;
        differences.push({ text, remedy: property.remedy });
      }
    }
  }
  if (differences.length === 0) return;
  const reason = `it does not match ${first.file}: ${differences.map(({ text }) => text).join('; ')}`;
  const remedy = differences.length === 1 ? differences[0].remedy : undefined;
  throw new MxfError('incompatible-inputs', reason, remedy ?? GENERAL_REMEDY, { file: clip.file });
}

/** The properties of a track that differ from the first input's, each with the value that it should have. */
function differingProperties(track: TrackFormat, first: TrackFormat, strictness: Strictness): [Property, string][] {
  return track.properties.flatMap((property): [Property, string][] => {
    const wanted = first.properties.find(({ name }) => name === property.name)?.value;
    const isExcused = property.mayVary && strictness.isSameRecording;
    const differs = wanted !== undefined && property.value !== undefined && property.value !== wanted;
    return differs && !isExcused ? [[property, wanted]] : [];
  });
}

function propertiesOf(stream: PacketStream, settings: Settings): Property[] {
  const { track } = stream;
  switch (track.kind) {
    case 'video':
      return pictureProperties(track, stream.packets.toArray() as CodedPicture[], settings);
    case 'coded-audio':
      if (stream.packets.length > 0) return codedSoundProperties(track.format);
      // The format of a track that has yet to start is only guessed, unless an MXF descriptor has stated it.
      return mxfMetadataOf(track) ? [{ name: 'sample rate', value: `${track.format.sampleRate} Hz` }] : [];
    case 'pcm':
      return [
        { name: 'codec', value: 'pcm' },
        { name: 'sample rate', value: `${track.format.sampleRate} Hz` },
        { name: 'channel count', value: `${track.format.channels}` },
        { name: 'sample size', value: `${track.format.bitDepth} bits` },
      ];
    default:
      return [{ name: 'codec', value: track.codec }, ...describedProperties(mxfMetadataOf(track)?.descriptor)];
  }
}

function pictureProperties(track: ParsedVideoTrack, pictures: CodedPicture[], { aspect }: Settings): Property[] {
  const { format, scan } = track.firstPicture;
  const aspectRatio = track.presentation?.aspectRatio ?? format.aspectRatio;
  // An interlaced MPEG-2 sequence may have progressive frames, and pulldown alternates the field that comes first.
  const isInterlaced = scan !== 'progressive' || (format as Partial<Mpeg2Format>).isProgressive === false;
  const hasFieldOrder = scan !== 'progressive' && pictures.every(({ fieldCount }) => fieldCount === FIELDS_PER_FRAME);
  return [
    ...FIXED_PROPERTIES.map(({ name, describe }) => ({ name: name.replace('picture ', ''), value: describe(format) })),
    { name: 'scan', value: isInterlaced ? 'interlaced' : 'progressive', mayVary: true },
    { name: 'field order', value: hasFieldOrder ? scan.replaceAll('-', ' ') : undefined, mayVary: true },
    {
      name: 'aspect ratio',
      value: aspect === undefined ? `${aspectRatio.numerator}:${aspectRatio.denominator}` : undefined,
      mayVary: true,
      remedy: 'Give the whole one shape with `aspect`, or wrap it by itself',
    },
  ];
}

function codedSoundProperties({ codec, sampleRate, channels, aac }: AudioFormat): Property[] {
  return [
    { name: 'codec', value: codec },
    { name: 'sample rate', value: `${sampleRate} Hz` },
    { name: 'framing', value: aac && (aac.isLatm ? 'LATM' : 'ADTS') },
    { name: 'channel count', value: `${channels}`, mayVary: true },
  ];
}

/** Of essence that is not parsed, only its MXF descriptor tells anything. */
function describedProperties(descriptor: MetadataSet | undefined): Property[] {
  const { StoredWidth, StoredHeight, PictureEssenceCoding, AudioSamplingRate, ChannelCount } = { ...descriptor };
  return [
    { name: 'stored size', value: StoredWidth === undefined ? undefined : `${StoredWidth}x${StoredHeight}` },
    { name: 'coding label', value: PictureEssenceCoding && dotted(PictureEssenceCoding) },
    { name: 'sample rate', value: AudioSamplingRate && `${formatRatio(AudioSamplingRate)} Hz` },
    { name: 'channel count', value: ChannelCount?.toString() },
  ];
}
