// The files that are open, and what the user has chosen of them.

const MOVIES = ['mp4', 'mov'];
const CONTAINERS = ['mxf', ...MOVIES, 'ts', 'ps'];
/** The types of track that a format has no use or no place for. WAV goes by the picture's frames, so it needs that. */
const TYPES_LEFT_OUT = { mov: ['data'], mp4: ['data'], wav: ['data'], scc: ['audio'], mcc: ['audio'] };
const HEAD_SIZE = 64;

/** Whether a file holds `captions`, `metadata` or `media`, by its first bytes. */
export async function roleOf(file) {
  const head = new TextDecoder('latin1').decode(await file.slice(0, HEAD_SIZE).arrayBuffer());
  // Without its byte order mark and its zeros, UTF-16 reads as ASCII.
  const text = head.replace(/^(\xef\xbb\xbf|\xff\xfe|\xfe\xff)/, '').replaceAll('\0', '');
  if (/^\s*(Scenarist_SCC|File Format\s*=)/i.test(text)) return 'captions';
  if (/^\s*\{\s*["}]/.test(text) || /\.jsonc?$/i.test(file.name)) return 'metadata';
  return 'media';
}

/** What `streams` and `tracks` call a track: its PID or stream id, or else its number. */
export const idOf = (track) => track.id ?? track.number;

export const isContainer = ({ info }) => CONTAINERS.includes(info?.format);

/** An MXF file that does not open can still be validated, and perhaps repaired. */
export const isMxf = ({ file, info }) => (info ? info.format === 'mxf' : /\.mxf$/i.test(file.name));

/** No data track of a movie becomes a track as it is: its timecode carries over, and its captions go by `captions`. */
export const isChoosable = ({ info }, track) => track.type !== 'data' || !MOVIES.includes(info.format);

const isCaptionTrack = ({ codec }) => codec.endsWith(' captions');

export const canHold = (format, track) => !TYPES_LEFT_OUT[format]?.includes(track.type);

export class Inputs {
  /** Each has its `file`, and the `info` of probe() or else its `error`. */
  media = [];
  /** An SCC or MCC file. */
  captions;
  /** A JSON file. */
  metadata;
  wantsJoin = false;
  wantedProgram;
  /** The ids of the tracks that the user has unticked. */
  leftOut = new Set();

  get isJoined() {
    return this.wantsJoin && this.media.length > 1;
  }

  /** The only input, if it is an MXF file. */
  get mxf() {
    return this.media.length === 1 && isMxf(this.media[0]) ? this.media[0] : undefined;
  }

  /** The input whose tracks can be chosen. One list serves all inputs, so of several side by side none can. */
  get chooser() {
    const containers = this.media.filter(isContainer);
    return this.isJoined || containers.length === 1 ? containers[0] : undefined;
  }

  /** The programmes to choose from, where there are several. */
  get programs() {
    return this.media.map(({ info }) => info?.programs ?? []).find((programs) => programs.length > 1) ?? [];
  }

  get program() {
    const { programs } = this;
    const isWanted = ({ number }) => number === this.wantedProgram;
    const hasPicture = ({ streams }) => streams.some(({ type }) => type === 'video');
    return (programs.find(isWanted) ?? programs.find(hasPicture) ?? programs[0])?.number;
  }

  /** The tracks of an input, or of its chosen programme. */
  tracksOf({ info }) {
    const program = info?.programs?.find(({ number }) => number === this.program);
    if (!program) return info?.tracks ?? [];
    return info.tracks.filter((track) => program.streams.some(({ id }) => id === track.id));
  }

  chosenTracksOf(input) {
    const isChosen = (track) => input !== this.chooser || !this.leftOut.has(idOf(track));
    return this.tracksOf(input).filter(isChosen);
  }

  has(type) {
    return this.media.some((input) => this.chosenTracksOf(input).some((track) => track.type === type));
  }

  /** Whether a movie has a track of captions, which `wrap` takes only with `captions: 'embedded'`. */
  get hasCaptionTrack() {
    return this.media.some((input) => this.tracksOf(input).some(isCaptionTrack));
  }

  /** The `streams` for an output format, or `undefined` where that is all of them. */
  streamsFor(format, takesCaptions) {
    const { chooser } = this;
    if (!chooser) return undefined;
    const all = this.tracksOf(chooser).filter((track) => isChoosable(chooser, track));
    const kept = all.filter((track) => !this.leftOut.has(idOf(track)) && canHold(format, track));
    if (kept.length === all.length) return undefined;
    const captionTrack = this.tracksOf(chooser).find(isCaptionTrack);
    if (takesCaptions && captionTrack) kept.push(captionTrack);
    return kept.map(idOf);
  }

  keepOnly(ids) {
    const all = this.chooser ? this.tracksOf(this.chooser).map(idOf) : [];
    this.leftOut = new Set(all.filter((id) => !ids.includes(id)));
  }

  /** The ids that were unticked mean nothing once another file's tracks are on offer. */
  setMedia(media) {
    const { chooser } = this;
    this.media = media;
    if (this.chooser !== chooser) this.leftOut.clear();
  }
}
