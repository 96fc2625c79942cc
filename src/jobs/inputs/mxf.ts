import { isAudioCodec, isVideoCodec } from '../../codecs/codecs.js';
import type { Reporter } from '../../core/diagnostics.js';
import { frameAt } from '../../core/position.js';
import { DEFAULT_RATE, formatRatio, ratioValue, sameRatio, type Rational } from '../../core/rational.js';
import { timecodeBase } from '../../core/timecode.js';
import { findKeyFrame } from '../../formats/mxf/demux/decode-start.js';
import type { OpenFile, ResolvedTrack } from '../../formats/mxf/demux/open.js';
import { referenceTrackOf, type EssenceTrack } from '../../formats/mxf/demux/packages.js';
import { MAPPING_BYTES } from '../../formats/mxf/mappings/mapping.js';
import type { Job } from '../../media/job.js';
import { MAX_FRAME_RATE } from '../../media/positioned-packet.js';
import { chooseTracks } from '../read/mxf-file.js';
import type { Settings } from '../wrap/options.js';
import { unsupportedVideo } from './identify.js';
import { ENDLESS_PATIENCE, FILE_PATIENCE, type InputTrack, type OpenInput } from './input.js';
import { reportUncarried } from './mxf-leftovers.js';
import { MxfSupply } from './mxf-supply.js';

/** Pictures that depend on others, in an order that only their own codec could tell. */
const UNCOPYABLE_VIDEO = ['hevc', 'vc1', 'encrypted', 'unknown'];
const MAX_ORIGIN_SPREAD = 600;

/** The tracks of an MXF file, from the key frame that a trim needs. */
export async function openMxfInput(file: OpenFile, settings: Settings, job: Job, isAlone: boolean): Promise<OpenInput> {
  const { reporter } = job;
  const { composition } = file.main;
  const chosen = chooseTracks(file, settings.streams).filter((resolved) =>
    isCarried(resolved.track, composition.editRate, reporter),
  );
  if (chosen.length === 0)
    throw reporter.error(
      'unsupported-format',
      'it has no track that can be wrapped',
      'See what mxfkit info says of it',
    );
  reportUncarried(file, reporter);
  const lead = referenceTrackOf(chosen.map(({ track }) => track))!;
  checkOrigins(chosen, reporter);
  const isFrames = lead.type === 'video' || (ratioValue(lead.editRate) <= MAX_FRAME_RATE && !settings.rate && isAlone);
  const editRate = isFrames ? lead.editRate : (settings.rate ?? DEFAULT_RATE);
  const inFrames = (count: number): number => (count * ratioValue(editRate)) / ratioValue(lead.editRate);
  const origin = Math.round(inFrames(lead.origin));
  const { count, base } = composition.timecode;
  const timecode =
    base === timecodeBase(editRate)
      ? composition.timecode
      : { count: Math.round((count / base) * timecodeBase(editRate)), base: timecodeBase(editRate), dropFrame: false };
  // Hidden frames at the end can be told only from a length that is known to be final.
  const duration =
    lead.duration && file.main.isComplete !== false ? Math.ceil(inFrames(lead.duration) - 1e-6) : undefined;
  const start = settings.span.start && frameAt(settings.span.start, editRate, timecode);
  const maySeek =
    isAlone && start && start < (duration ?? 0) && chosen.every(({ fileReader }) => fileReader!.isRandomAccess);
  const firstPosition = maySeek ? await firstToStore(chosen, start, editRate, origin) : 0;

  const timing = { editRate, origin, firstPosition };
  const tracks = new Map<EssenceTrack, InputTrack>();
  for (const [fileReader, group] of file.groups(chosen)) {
    // The tracks of a package of many frames are far apart, so each is read by itself where the file allows.
    const isApart = fileReader.isRandomAccess && group.some(({ wrapping }) => wrapping !== 'frame');
    for (const own of isApart ? group.map((track) => [track]) : [group]) {
      const supply = new MxfSupply(own.length > 1 ? FILE_PATIENCE : ENDLESS_PATIENCE, fileReader, timing);
      for (const track of own) tracks.set(track, supply.route(track, job));
      await supply.open();
    }
  }
  if (!file.main.isRandomAccess && chosen.some(({ track }) => isAudioCodec(track.codec))) {
    reporter.warn(
      'timing-approximate',
      'the index of a forward-only input comes too late to place compressed sound more finely than a frame',
    );
  }
  return {
    ...{ kind: 'mxf', reporter, tracks: chosen.map(({ track }) => tracks.get(track)!), editRate, firstPosition },
    name: composition.name,
    declared: { origin, duration, timecode: composition.hasTimecode || start ? timecode : undefined },
  };
}

/** The tracks get one origin, and what lies between theirs is filled with silence or empty elements. */
function checkOrigins(chosen: ResolvedTrack[], reporter: Reporter): void {
  const seconds = chosen.map(({ track }) => track.origin / ratioValue(track.editRate));
  if (Math.max(...seconds) - Math.min(...seconds) <= MAX_ORIGIN_SPREAD) return;
  throw reporter.error(
    'damaged-input',
    `the origins of its tracks lie more than ${MAX_ORIGIN_SPREAD} s apart`,
    'Take the tracks out with mxfkit unwrap',
  );
}

function isCarried(track: EssenceTrack, editRate: Rational, reporter: Reporter): boolean {
  const { codec, type, descriptor, wrapping, mapping } = track;
  const own = reporter.about(`track ${track.number}`);
  if (isVideoCodec(codec) || isAudioCodec(codec) || codec === 'pcm') return true;
  if (type === 'video' && UNCOPYABLE_VIDEO.includes(codec)) throw unsupportedVideo(codec, own);
  if (type === 'video' && wrapping !== 'frame')
    throw own.error(
      'unsupported-format',
      `its ${codec} is ${wrapping} wrapped, and only MPEG video can change its wrapping`,
      'Take it out with mxfkit unwrap',
    );
  const isCut = wrapping === 'frame' || (mapping === MAPPING_BYTES.pes && wrapping !== 'clip');
  const why = !descriptor?.EssenceContainer
    ? 'has no descriptor'
    : !isCut
      ? 'is not frame wrapped'
      : !sameRatio(track.editRate, editRate)
        ? `runs at ${formatRatio(track.editRate)}`
        : type === 'audio' && codec === 'dv'
          ? 'lies inside the picture'
          : undefined;
  if (why) own.warn('stream-not-carried', `its ${codec} ${why}, and is not carried as a track`);
  return !why;
}

/** Where the earliest of the pictures that the frame at `start` needs is stored. */
async function firstToStore(chosen: ResolvedTrack[], start: number, rate: Rational, origin: number): Promise<number> {
  let first = origin + start;
  for (const { track, fileReader } of chosen.filter((resolved) => isVideoCodec(resolved.track.codec))) {
    const position = Math.floor((start * ratioValue(track.editRate)) / ratioValue(rate) + 1e-6);
    const keyFrame = await findKeyFrame(fileReader!, track, track.origin + position);
    first = Math.min(first, origin + keyFrame - track.origin);
  }
  return Math.max(0, first);
}
