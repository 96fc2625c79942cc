import { Parser } from '../../codecs/parser.js';
import { latin1, viewOf } from '../../core/bytes.js';
import { counted, type Reporter } from '../../core/diagnostics.js';
import type { MxfError } from '../../core/errors.js';
import type { Kernel } from '../../kernel/kernel.js';
import { blockAlign, type PcmFormat } from '../../media/pcm-format.js';

const BLOCK_SIZE = 2 ** 20;
const RIFF_HEADER_SIZE = 12;
const CHUNK_HEADER_SIZE = 8;
/** All that is read of a `fmt ` or `ds64` chunk. */
const CHUNK_PREFIX_SIZE = 40;
const INTEGER_PCM = 0x0001;
const EXTENSIBLE = 0xfffe;
const OTHER_ENCODINGS: Record<number, string | undefined> = {
  0x0002: 'ADPCM',
  0x0003: 'floating-point',
  0x0006: 'A-law',
  0x0007: 'µ-law',
  0x0011: 'ADPCM',
  0x0050: 'MPEG audio',
  0x0055: 'MP3',
};
const CONVERT = 'Convert it to integer PCM first, for instance with: ffmpeg -i IN.wav -c:a pcm_s24le OUT.wav';

/** Sizes that writers to a pipe put where the real one would go: FFmpeg, GStreamer, SoX, arecord. */
function isPlaceholder(size: number): boolean {
  return size === 0xffffffff || (size >= 0x7fff0000 && size <= 0x80000000);
}

/** Reads WAV, BWF, extensible WAV, RF64 and BW64, and emits the samples as runs of whole blocks. */
export class WavParser extends Parser {
  /** Known once the samples begin. */
  format: PcmFormat | undefined;
  private declared: PcmFormat | undefined;
  private position = 0;
  private riffEnd = 0;
  private longDataSize = 0;
  /** Infinity where the samples run to the end of the stream. */
  private dataEnd: number | undefined;
  private isDataRead = false;
  private strayFrom: number | undefined;

  /** `fileSize` tells a real size from a placeholder of the same value. */
  constructor(
    kernel: Kernel,
    reporter: Reporter,
    private readonly fileSize?: number,
  ) {
    super(kernel, reporter, BLOCK_SIZE);
  }

  protected keepFrom(): number {
    return Math.min(this.position, this.buffer.length);
  }

  protected parse(isFinal: boolean): void {
    while (this.position < this.buffer.length) {
      const inSamples = this.dataEnd !== undefined && !this.isDataRead;
      if (!(inSamples ? this.readSamples(this.dataEnd!) : this.readChunk(isFinal))) break;
    }
    if (isFinal) this.checkEnd();
  }

  private readSamples(dataEnd: number): boolean {
    const { position: offset, buffer } = this;
    const available = Math.min(buffer.length, dataEnd) - offset;
    const size = available - (available % blockAlign(this.format!));
    if (size > 0)
      this.emit({ address: buffer.addressOf(offset), size, offset, sourceOffset: offset, timestamp: undefined });
    this.position += size;
    if (buffer.length < dataEnd) return false;
    this.dropPartialSample(dataEnd);
    this.position = dataEnd + (dataEnd % 2);
    this.isDataRead = true;
    return true;
  }

  /** Returns false where it needs more bytes. */
  private readChunk(isFinal: boolean): boolean {
    const start = this.position;
    const bytes = this.bytesAt(start, Math.min(this.buffer.length, start + CHUNK_HEADER_SIZE + CHUNK_PREFIX_SIZE));
    if (bytes.length < (isFinal ? CHUNK_HEADER_SIZE : CHUNK_HEADER_SIZE + CHUNK_PREFIX_SIZE)) return false;
    const id = latin1(bytes, 0, 4);
    const size = viewOf(bytes).getUint32(4, true);
    const body = viewOf(bytes.subarray(CHUNK_HEADER_SIZE, CHUNK_HEADER_SIZE + size));
    this.position = start + CHUNK_HEADER_SIZE + size + (size % 2);

    if (start === 0) {
      this.riffEnd = isPlaceholder(size) ? 0 : CHUNK_HEADER_SIZE + size;
      this.position = RIFF_HEADER_SIZE;
    } else if (this.isDataRead) {
      if (!/^[ -~]{4}$/.test(id) || id === 'data') [this.strayFrom, this.position] = [start, Infinity];
    } else if (id === 'ds64' && body.byteLength >= 16) {
      this.longDataSize = Number(body.getBigUint64(8, true));
    } else if (id === 'fmt ') {
      this.declared = this.readFormat(body, start);
    } else if (id === 'data') {
      this.beginSamples(start + CHUNK_HEADER_SIZE, size);
    }
    return true;
  }

  private readFormat(body: DataView, offset: number): PcmFormat {
    if (body.byteLength < 16) throw this.damaged('its format chunk is cut short', offset);
    let encoding = body.getUint16(0, true);
    if (encoding === EXTENSIBLE && body.byteLength >= 26) encoding = body.getUint16(24, true);
    if (encoding !== INTEGER_PCM) {
      const name = OTHER_ENCODINGS[encoding] ?? `format ${encoding.toString(16)}h`;
      throw this.error('unsupported-format', `it is a WAV file of ${name} samples`, CONVERT, offset);
    }
    const channels = body.getUint16(2, true);
    const sampleRate = body.getUint32(4, true);
    // The block says how wide a stored sample is; the bit count may be less, as with 20 bits in 24.
    const bitDepth = (8 * body.getUint16(12, true)) / channels;
    const isPlausible = bitDepth % 8 === 0 && bitDepth > 0 && bitDepth >= body.getUint16(14, true);
    if (!isPlausible || sampleRate === 0 || (sampleRate * channels * bitDepth) / 8 >= 2 ** 31) {
      throw this.damaged('its format chunk gives an impossible rate, channel count or sample size', offset);
    }
    if (bitDepth < 16 || bitDepth > 32) {
      throw this.error('unsupported-format', `it is a WAV file of ${bitDepth}-bit samples`, CONVERT, offset);
    }
    return { sampleRate, channels, bitDepth };
  }

  private beginSamples(start: number, size: number): void {
    if (!this.declared) throw this.damaged('its samples come before any format chunk', start);
    const fitsFile = this.fileSize !== undefined && this.fileSize - (start + size) >= 0 && size < 0xffffffff;
    const isUnknown = size === 0 ? this.riffEnd <= start : isPlaceholder(size) && !fitsFile;
    this.dataEnd = start + (isUnknown ? this.longDataSize || Infinity : size);
    this.position = start;
    this.format = this.declared;
  }

  private checkEnd(): void {
    const { length } = this.buffer;
    if (this.dataEnd === undefined) throw this.damaged('it ends before any samples', length);
    if (this.strayFrom !== undefined) {
      const stray = counted(length - this.strayFrom, 'byte');
      this.warn('bytes-skipped', `left out ${stray} after the samples that the header counts`, this.strayFrom);
    }
    if (this.isDataRead) return;
    if (this.dataEnd !== Infinity && this.dataEnd > length) {
      this.warn(
        'input-truncated',
        `it ends ${counted(this.dataEnd - length, 'byte')} short of its stated size`,
        length,
      );
    }
    this.dropPartialSample(length);
  }

  private dropPartialSample(end: number): void {
    if (end <= this.position) return;
    this.warn('bytes-skipped', `left out ${counted(end - this.position, 'byte')} of a partial sample`, this.position);
  }

  private damaged(reason: string, offset: number): MxfError {
    return this.error('damaged-input', `the WAV file is damaged: ${reason}`, 'Export it again', offset);
  }
}
