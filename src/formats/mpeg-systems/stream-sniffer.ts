import { detectAudio } from '../../codecs/detect-audio.js';
import { detectVideo } from '../../codecs/detect-video.js';
import { concat } from '../../core/bytes.js';
import type { ElementaryStreamInfo } from './program-info.js';
import { isVideoStreamId, kindOfStreamId, UNKNOWN_DATA, UNKNOWN_VIDEO, type StreamKind } from './stream-types.js';

/** Video may start anywhere in a long GOP, so its headers can be far off. */
const MAX_VIDEO_SNIFF_SIZE = 2 ** 22;
const MAX_AUDIO_SNIFF_SIZE = 2 ** 15;
/** How many consecutive valid frames identify an audio codec. */
const AUDIO_SYNC_RUN = 3;

/** Tells a stream's codec from its id and its first payloads, for where no table does. */
export class StreamSniffer {
  private readonly isVideo: boolean;
  private readonly payloads: Uint8Array[] = [];
  private size = 0;
  /** What `size` was at the last attempt. */
  private sniffedSize = 0;
  private kind: StreamKind | undefined;

  /** `streamId` is a stream_id, or a DVD substream number. */
  constructor(streamId: number) {
    this.isVideo = isVideoStreamId(streamId);
    this.kind = kindOfStreamId(streamId);
  }

  /** Whether the codec is known, or so much has been tried that it never will be. */
  get isDone(): boolean {
    const maxSize = this.isVideo ? MAX_VIDEO_SNIFF_SIZE : MAX_AUDIO_SNIFF_SIZE;
    return this.kind !== undefined || this.size > maxSize;
  }

  push(payload: Uint8Array): void {
    if (this.isDone) return;
    this.payloads.push(payload.slice());
    this.size += payload.length;
    // Each attempt starts from the first byte, so trying only when the size has doubled keeps the work linear.
    if (this.size >= 2 * this.sniffedSize) this.sniff();
  }

  /** Returns undefined while the payloads do not tell. */
  sniff(): StreamKind | undefined {
    if (this.kind === undefined && this.size > this.sniffedSize) {
      this.sniffedSize = this.size;
      const bytes = concat(this.payloads);
      this.kind = this.isVideo ? sniffVideoKind(bytes) : sniffAudioKind(bytes);
    }
    return this.kind;
  }

  streamInfo(id: number): ElementaryStreamInfo {
    const fallback = this.isVideo ? UNKNOWN_VIDEO : UNKNOWN_DATA;
    const { type, codec } = this.sniff() ?? fallback;
    return { id, type, codec };
  }
}

function sniffVideoKind(bytes: Uint8Array): StreamKind | undefined {
  const codec = detectVideo(bytes);
  return codec === undefined ? undefined : { type: 'video', codec };
}

function sniffAudioKind(bytes: Uint8Array): StreamKind | undefined {
  const codec = detectAudio(bytes, AUDIO_SYNC_RUN, true)?.[0].codec;
  return codec === undefined ? undefined : { type: 'audio', codec };
}
