import { isAudioCodec, isVideoCodec } from '../../../codecs/codecs.js';
import { checkRange, frameAt, parsePosition, type Position } from '../../../core/position.js';
import { Queue } from '../../../core/queue.js';
import { ratioValue, sameRatio, type Rational } from '../../../core/rational.js';
import { timecodeBase } from '../../../core/timecode.js';
import type { MxfFileReader } from './file-reader.js';
import { createHeaderParser } from './header-parser.js';
import { referenceTrackOf, type Composition, type EssenceTrack } from './packages.js';
import { PacketReader } from './packet-reader.js';
import type { Bounds, Packet, Selector } from './packet.js';
import { PictureSelector } from './picture-selector.js';
import { MP3_LEAD_IN, PlainSelector } from './plain-selector.js';
import { keyHint, soundLead, type ReadRange } from './seek.js';

/** The longest compressed sound frame, in seconds: 1024 samples at 8 kHz. */
const LONGEST_SOUND_FRAME = 0.128;
const FIRST_BACK_OFF = 8;

/** Which part of a file to read. With neither end, it is all that is stored. */
export interface Range {
  /** The first frame. */
  start?: Position;
  /** The frame after the last. */
  end?: Position;
  /** Gives a packet with no data for each empty element. */
  includeEmpty?: boolean;
}

/** A range in frames at one rate. */
export interface FrameRange {
  start: number | undefined;
  end: number | undefined;
  rate: Rational;
  includesEmpty: boolean;
}

export function resolveRange(
  { start, end, includeEmpty }: Range,
  { editRate, timecode, tracks }: Composition,
): FrameRange {
  const [from, to] = [start, end].map((position) => {
    const parsed = position === undefined ? undefined : parsePosition(position);
    const frame = parsed && frameAt(parsed, editRate, timecode);
    // A file of sound alone may count samples while its timecode counts frames.
    if (!parsed || !('timecode' in parsed) || timecode.base === timecodeBase(editRate)) return frame;
    return Math.round((frame! * ratioValue(editRate)) / (timecode.dropFrame ? timecode.base / 1.001 : timecode.base));
  });
  checkRange(from, to, referenceTrackOf(tracks)?.duration);
  return { start: from, end: to, rate: editRate, includesEmpty: includeEmpty === true };
}

function boundsOf(track: EssenceTrack, { start, end, rate, includesEmpty }: FrameRange): Bounds {
  const factor = sameRatio(rate, track.editRate) ? 1 : ratioValue(track.editRate) / ratioValue(rate);
  return {
    start: track.origin + Math.floor((start ?? 0) * factor + 1e-6),
    end: track.origin + Math.min(Math.ceil((end ?? Infinity) * factor - 1e-6), track.duration || Infinity),
    isOpenAtStart: start === undefined,
    isOpenAtEnd: end === undefined && start === undefined,
    includesEmpty,
  };
}

/** Where a track must be read from, so that what it shows at `position` can be decoded. */
export async function firstNeeded(fileReader: MxfFileReader, track: EssenceTrack, position: number): Promise<number> {
  const slack = track.wrapping === 'frame' || track.wrapping === 'clip' ? 0 : 1;
  if (position <= 0) return 0;
  if (isVideoCodec(track.codec)) return keyHint(await fileReader.indexOf(track), position);
  if (!isAudioCodec(track.codec)) return position - slack;
  const leadIn = Math.ceil(
    (track.codec === 'mp3' ? MP3_LEAD_IN : 2) * LONGEST_SOUND_FRAME * ratioValue(track.editRate),
  );
  return position - leadIn - (await soundLead(await fileReader.indexOf(track), track, position));
}

/** The packets of one group of tracks, a batch at a time. `onRead` is told how far into the file it has got. */
export async function* readPackets(
  fileReader: MxfFileReader,
  tracks: EssenceTrack[],
  range: FrameRange,
  onRead?: (offset: number) => void,
): AsyncGenerator<Queue<Packet>> {
  const hints = new Map<EssenceTrack, ReadRange>();
  for (const track of tracks) {
    const { start, end, isOpenAtStart } = boundsOf(track, range);
    hints.set(track, {
      from: isOpenAtStart ? 0 : await firstNeeded(fileReader, track, start),
      to: range.end === undefined ? Infinity : end,
    });
  }
  for (let backOff = 0; ; backOff = 4 * backOff || FIRST_BACK_OFF) {
    const packets = new Queue<Packet>();
    const selectors = new Map<EssenceTrack, Selector>();
    const ranges = new Map([...hints].map(([track, { from, to }]) => [track, { from: from - backOff, to }]));
    const reader = await PacketReader.open(fileReader, ranges, (unit) => selectors.get(unit.track)!.push(unit));
    for (const track of tracks) {
      const isFromBeginning = reader.opened.positionOf(track) === 0;
      selectors.set(
        track,
        createSelector(fileReader, track, boundsOf(track, range), isFromBeginning, (packet) => packets.push(packet)),
      );
    }
    const all = [...selectors.values()];
    for (;;) {
      await reader.advance();
      onRead?.(reader.essence.offset);
      if (reader.essence.isDone) for (const selector of all) selector.end();
      if (all.some(({ needsEarlier }) => needsEarlier)) break;
      if (all.every(({ isSettled }) => isSettled) && packets.length > 0) yield packets;
      if (all.every(({ isDone }) => isDone)) return;
    }
  }
}

function createSelector(
  { context }: MxfFileReader,
  track: EssenceTrack,
  bounds: Bounds,
  isFromBeginning: boolean,
  emit: (packet: Packet) => void,
): Selector {
  if (!isVideoCodec(track.codec)) return new PlainSelector(bounds, emit);
  const { parser } = createHeaderParser(track, context.newKernel(), context.reporter.muted());
  return new PictureSelector(track, bounds, parser, isFromBeginning, emit);
}
