import type { StoredSamples } from '../../codecs/pcm/converting-parser.js';
import type { MxfError } from '../../core/errors.js';
import { isCount } from '../../core/rational.js';
import type { Source } from '../../io/source.js';
import { SAMPLE_F32, SAMPLE_F64, SAMPLE_S16, SAMPLE_S24, SAMPLE_S32, SAMPLE_UNSIGNED } from '../../kernel/tables.js';
import { speakersOfMask } from '../../media/channel-mask.js';
import { layoutOfSpeakers } from '../../media/channels.js';
import type { TimeReference } from '../../media/time-reference.js';
import { BwfReader } from './bwf.js';
import { SoundFileParser, type FileChunk, type ChunkLayout } from './sound-file-parser.js';
import {
  CHUNK_HEADER_SIZE,
  DS64_FIELDS,
  FORMAT_FIELDS,
  MAX_CHUNK_SIZE,
  paddedToEven,
  PCM_FORMAT_SIZE,
  RIFF_HEADER_SIZE,
  WAVE_FORMAT_ALAW,
  WAVE_FORMAT_EXTENSIBLE,
  WAVE_FORMAT_FLOAT,
  WAVE_FORMAT_MULAW,
  WAVE_FORMAT_PCM,
} from './wav-syntax.js';

/** By format tag, the encodings that are refused by name. */
const ENCODING_NAMES: Record<number, string | undefined> = {
  0x0002: 'ADPCM',
  0x0011: 'ADPCM',
  0x0050: 'MPEG audio',
  0x0055: 'MP3',
};
/** By format tag, and then by the size of a sample in bytes. */
const ENCODINGS: Partial<Record<number, Partial<Record<number, StoredSamples['encoding']>>>> = {
  [WAVE_FORMAT_PCM]: { 1: SAMPLE_UNSIGNED | 1, 2: SAMPLE_S16, 3: SAMPLE_S24, 4: SAMPLE_S32 },
  [WAVE_FORMAT_FLOAT]: { 4: SAMPLE_F32, 8: SAMPLE_F64 },
  [WAVE_FORMAT_ALAW]: { 1: 'a-law' },
  [WAVE_FORMAT_MULAW]: { 1: 'µ-law' },
};

const RIFF_LAYOUT: ChunkLayout = {
  title: 'WAV file',
  headerSize: CHUNK_HEADER_SIZE,
  alignment: 2,
  dataId: 'data',
  bodySize: (header) => header.getUint32(4, true),
};

/** Whether a size is one that writers to a pipe put where the real one would go: FFmpeg, GStreamer, SoX, arecord. */
function isPlaceholder(size: number): boolean {
  const isNearTwoGibibytes = size >= 0x7fff0000 && size <= 0x80000000;
  return size === MAX_CHUNK_SIZE || isNearTwoGibibytes;
}

/** Reads WAV, BWF, extensible WAV, RF64 and BW64. */
export class WavParser extends SoundFileParser {
  protected readonly layout: ChunkLayout = RIFF_LAYOUT;
  /** Takes the chunks that come before the samples. */
  private readonly bwf = new BwfReader();
  /** What the last format chunk said. */
  private stored: StoredSamples | undefined;
  /** Where the RIFF header says that the file ends, or 0 if it does not say. */
  private riffEnd = 0;
  /** The size that a ds64 chunk gives the data chunk, or 0. */
  private ds64DataSize = 0;

  /** Some writers put their metadata after the samples, where only a source with random access shows it in time. */
  override async readTimeReference(source: Source): Promise<TimeReference | undefined> {
    const { bwf, format } = this;
    const end = this.data?.end ?? Infinity;
    const canReadTrailingChunks = source.seekable && end < Infinity && this.layout === RIFF_LAYOUT;
    if (canReadTrailingChunks) await bwf.takeTrailingChunks(source, paddedToEven(end));
    return format && bwf.timeReference(format.sampleRate);
  }

  protected takeChunk({ id, start, bodyStart, size, body }: FileChunk): void {
    if (start === 0) this.enterRiffChunk(size);
    else if (id === 'ds64') this.readDs64(body);
    else if (id === 'fmt ') this.readFormat(body, start);
    else if (id === 'data') this.enterDataChunk(bodyStart, size);
  }

  protected override takeLongChunk({ id, bodyStart, size }: FileChunk): boolean {
    const end = bodyStart + BwfReader.sizeNeeded(id, size);
    if (end > this.buffer.length) return false;
    if (end > bodyStart) this.bwf.take(id, this.bytesAt(bodyStart, end));
    return true;
  }

  protected enterRiffChunk(size: number): void {
    this.riffEnd = isPlaceholder(size) ? 0 : CHUNK_HEADER_SIZE + size;
    this.position = RIFF_HEADER_SIZE;
  }

  protected dataSize(start: number, statedSize: number): number {
    if (this.isRealSize(start, statedSize)) return statedSize;
    return this.ds64DataSize > 0 ? this.ds64DataSize : Infinity;
  }

  private readDs64(body: DataView): void {
    const hasDataSize = body.byteLength >= DS64_FIELDS.sampleCount;
    if (hasDataSize) this.ds64DataSize = Number(body.getBigUint64(DS64_FIELDS.dataSize, true));
  }

  private readFormat(body: DataView, offset: number): void {
    if (body.byteLength < PCM_FORMAT_SIZE) throw this.damagedError('its format chunk is cut short', offset);
    const formatTag = readFormatTag(body);
    const encodings = ENCODINGS[formatTag];
    const unsupported = (samples: string): MxfError =>
      this.unsupportedError(`it is a ${this.layout.title} of ${samples} samples`, offset);
    const impossible = (): MxfError =>
      this.damagedError('its format chunk gives an impossible rate, channel count or sample size', offset);
    if (!encodings) throw unsupported(ENCODING_NAMES[formatTag] ?? `format ${formatTag.toString(16)}h`);
    const channels = body.getUint16(FORMAT_FIELDS.channels, true);
    const sampleRate = body.getUint32(FORMAT_FIELDS.sampleRate, true);
    const blockSize = body.getUint16(FORMAT_FIELDS.blockAlign, true);
    const bitsPerSample = body.getUint16(FORMAT_FIELDS.bitsPerSample, true);

    // The block says how wide a stored sample is. The bit count may be less, as with 20 bits in 24.
    const sampleSize = blockSize / channels;
    if (!isCount(sampleSize, 1) || 8 * sampleSize < bitsPerSample) throw impossible();
    const encoding = encodings[sampleSize];
    if (encoding === undefined) throw unsupported(`${8 * sampleSize}-bit`);
    this.stored = { sampleRate, channels, encoding };
    if (!this.isPossibleRate(this.stored)) throw impossible();
    const speakers = speakersOfMask(readChannelMask(body), channels);
    this.channelLayout = speakers.some(Boolean) ? layoutOfSpeakers(speakers) : undefined;
  }

  private enterDataChunk(start: number, statedSize: number): void {
    if (!this.stored) throw this.damagedError('its samples come before any format chunk', start);
    this.enterSamples(this.stored, start, this.dataSize(start, statedSize));
  }

  private isRealSize(start: number, size: number): boolean {
    // A writer that never finished leaves both sizes at 0. A chunk that is really empty lies inside the RIFF chunk.
    if (size === 0) return this.riffEnd > start;
    if (!isPlaceholder(size)) return true;
    const fitsFile = this.fileSize !== undefined && start + size <= this.fileSize;
    return fitsFile && size !== MAX_CHUNK_SIZE;
  }
}

/** The extensible format gives the real tag in its subformat. */
function readFormatTag(body: DataView): number {
  const formatTag = body.getUint16(FORMAT_FIELDS.formatTag, true);
  const hasSubFormat = formatTag === WAVE_FORMAT_EXTENSIBLE && body.byteLength >= FORMAT_FIELDS.subFormat + 2;
  return hasSubFormat ? body.getUint16(FORMAT_FIELDS.subFormat, true) : formatTag;
}

/** Only the extensible format names loudspeakers. */
function readChannelMask(body: DataView): number {
  const isExtensible = body.getUint16(FORMAT_FIELDS.formatTag, true) === WAVE_FORMAT_EXTENSIBLE;
  const hasChannelMask = isExtensible && body.byteLength >= FORMAT_FIELDS.subFormat;
  return hasChannelMask ? body.getUint32(FORMAT_FIELDS.channelMask, true) : 0;
}
