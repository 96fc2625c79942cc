// The lines of `info --frames` and `info --klv`.
import type { KlvInfo, MxfFile, Packet } from '../node.js';

export const FRAME_HEADING = '  stored    shown  timecode     type        size       offset';
export const KLV_HEADING = '      offset     length  key                                  name';

interface FrameInfo extends Pick<Packet, 'frame' | 'storedFrame' | 'pictureType' | 'extra' | 'offset'> {
  timecode: string;
  isKey: boolean;
  size: number;
}

export async function* framesOf(file: MxfFile): AsyncGenerator<FrameInfo> {
  const track = file.videoTracks.at(0) ?? file.tracks.at(0);
  if (!track) return;
  for await (const packet of track.packets({ includeEmpty: true })) {
    yield {
      storedFrame: packet.storedFrame,
      frame: packet.frame,
      timecode: file.timecodeAt(packet.frame),
      pictureType: packet.pictureType,
      isKey: packet.type === 'key',
      size: packet.data.length,
      offset: packet.offset,
      extra: packet.extra,
    };
  }
}

export function frameLine(info: FrameInfo): string {
  const positions = `${column(info.storedFrame, 8)} ${column(info.frame, 8)}`;
  const bytes = `${column(info.size, 10)} ${column(info.offset, 12)}`;
  const line = `${positions}  ${info.timecode}  ${frameType(info).padEnd(5)} ${bytes}`;
  return info.extra ? `${line}  ${info.extra}` : line;
}

function frameType({ size, pictureType, isKey }: FrameInfo): string {
  if (size === 0) return 'empty';
  const letter = pictureType ?? '-';
  return isKey ? `${letter} key` : letter;
}

export function klvLine({ offset, length, key, kind, name, detail }: KlvInfo): string {
  const indent = kind === 'partition' || kind === 'rip' ? '' : '  ';
  const description = detail ? `${name}: ${detail}` : name;
  return `${column(offset, 12)} ${column(length, 10)}  ${key}  ${indent}${description}`;
}

function column(value: number, width: number): string {
  return String(value).padStart(width);
}
