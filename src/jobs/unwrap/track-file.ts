import { detectAudio } from '../../codecs/detect-audio.js';
import { totalLength } from '../../core/bytes.js';
import type { EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { MAPPING_BYTES } from '../../formats/mxf/mappings/mapping.js';
import { wavHeader } from '../../formats/raw/wav-header.js';
import type { Target } from '../../io/target.js';
import { blockAlign } from '../../media/pcm-format.js';

// prettier-ignore
const EXTENSIONS: Record<string, string | undefined> = {
  mpeg1: 'm1v', mpeg2: 'm2v', mpeg4: 'm4v', avc: 'h264', hevc: 'hevc', pcm: 'wav', alaw: 'wav', mp1: 'mp1', mp2: 'mp2',
  mp3: 'mp3', aac: 'aac', ac3: 'ac3', eac3: 'eac3', ts: 'ts', ps: 'mpg', dv: 'dv', dnx: 'dnxhd', jpeg2000: 'j2c',
  prores: 'prores', vc1: 'vc1', 'timed-text': 'xml', 'st436-anc': 'anc', 'st436-vbi': 'vbi',
};

/** Made of fixed words alone, so that nothing in a file can choose a path. */
export function fileNameOf({ number, codec, type, mapping, head }: EssenceTrack): string {
  const isLatm = codec === 'aac' && head && detectAudio(head, 1, true)?.[0].aac?.isLatm;
  const isPackets = type === 'data' && mapping === MAPPING_BYTES.pes;
  return `track-${number}.${isPackets ? 'pes' : isLatm ? 'latm' : (EXTENSIONS[codec] ?? 'bin')}`;
}

/** One track on its way to a playable file. */
export class TrackFile {
  /** How many bytes the target has. */
  written = 0;
  preCharge = 0;
  rollOut = 0;
  private chunks: Uint8Array[] = [];
  private size = 0;

  constructor(
    readonly track: EssenceTrack,
    readonly target: Target,
  ) {
    if (track.pcm) this.chunks.push(wavHeader(track.pcm, track.codec === 'alaw'));
  }

  get isEmpty(): boolean {
    return this.size === 0;
  }

  /** The bytes must not change before the next flush. */
  add(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.chunks.push(bytes);
    this.size += bytes.length;
  }

  async flush(): Promise<void> {
    const { chunks } = this;
    if (chunks.length === 0) return;
    this.chunks = [];
    this.written += totalLength(chunks);
    await this.target.write(chunks);
  }

  /** A WAV file that cannot be gone back to keeps the sizes that say "to the end". */
  async finish(): Promise<void> {
    const { track, target, size } = this;
    const isSized = track.pcm !== undefined && target.overwrite !== undefined;
    const whole = isSized ? size - (size % blockAlign(track.pcm!)) : size;
    if (isSized && whole === size && size % 2 === 1) this.chunks.push(new Uint8Array(1));
    await this.flush();
    if (isSized) await target.overwrite!(wavHeader(track.pcm!, track.codec === 'alaw', whole), 0);
  }
}
