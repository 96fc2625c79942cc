import { readEmbeddedCaptions } from '../../codecs/captions/embedded.js';
import { PULLDOWN_SAMPLE_SIZE } from '../../codecs/frame-rate.js';
import type { Heap } from '../../kernel/heap.js';
import type { VideoPacket } from '../../media/packet.js';
import type { Program } from '../../media/stream.js';
import { isSt2038Track, isSt436AncTrack } from '../../media/track.js';

/** Says where an input's first pictures, which have been read anyway, carry captions that no track will have. */
export function hintAtCaptions(programs: readonly Program[], heap: Heap): void {
  const streams = programs.flatMap((program) => program.streams);
  const video = streams.find(({ track }) => track.type === 'video');
  if (!video || streams.some(({ track }) => isSt436AncTrack(track) || isSt2038Track(track))) return;
  const pictures = video.packets.toArray(PULLDOWN_SAMPLE_SIZE) as VideoPacket[];
  const hasCaptionData = (picture: VideoPacket): boolean =>
    readEmbeddedCaptions(video.track.codec, heap.view(picture.address, picture.size), picture) !== undefined;
  if (!pictures.some(hasCaptionData)) return;
  const text = "its pictures carry caption data, and keep it; `captions: 'embedded'` adds it as an ST 436 track too";
  video.reporter.inform('captions-found', text);
}
