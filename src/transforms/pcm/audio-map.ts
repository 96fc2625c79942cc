import { invalidArgument } from '../../core/errors.js';

/** Channels from `first` to `last`, counted from 1. The range may run downward. */
interface ChannelRange {
  readonly first: number;
  readonly last: number;
}

type Term = ChannelRange | 'silence';

/** The `audioMap` option, parsed: a track for each channel, one track for all, or the terms of each track. */
export type AudioMap = 'mono' | 'merge' | readonly (readonly Term[])[];

/** Far more than any format has, and few enough for a descriptor's 16-bit BlockAlign. */
const MAX_TRACK_CHANNELS = 1024;

const RANGE = /^(?<first>\d+)(?:-(?<last>\d+))?$/;
const SILENCE = /^s(ilence|ilent)?$/;

export function parseAudioMap(text: string): AudioMap {
  const compact = String(text)
    .trim()
    .toLowerCase()
    .replace(/\s*([,+-])\s*/g, '$1');
  if (compact === 'mono' || compact === 'merge') return compact;
  return compact.split(',').map((track) => track.split('+').map((term) => parseTerm(term, text)));
}

/** The map that puts the same channels, in the same order, into one track. */
export function mergedAudioMap(map: AudioMap | undefined): AudioMap {
  return typeof map === 'object' ? [map.flat()] : 'merge';
}

function parseTerm(term: string, map: string): Term {
  if (SILENCE.test(term)) return 'silence';
  const groups: { first?: string; last?: string } = RANGE.exec(term)?.groups ?? {};
  if (groups.first !== undefined) return { first: Number(groups.first), last: Number(groups.last ?? groups.first) };
  throw invalidArgument(
    `"${map}" is not an audio map. Write mono, merge, or tracks of channels such as 1+2,3-8,s, where s is silent.`,
  );
}

/**
 * The channels of each output track, where undefined is a silent one. `describe` lists the input's channels, for the
 * refusal of a map that names one that is not there.
 */
export function applyAudioMap<Channel>(
  map: AudioMap,
  channels: readonly Channel[],
  describe: () => string,
): (Channel | undefined)[][] {
  if (map === 'mono') return channels.map((channel) => [channel]);
  if (map === 'merge') return channels.length > 0 ? [withinLimit([...channels])] : [];

  const channelsOf = (term: Term): (Channel | undefined)[] => {
    if (term === 'silence') return [undefined];
    const { first, last } = term;
    const missing = [first, last].find((number) => number < 1 || number > channels.length);
    if (missing !== undefined) {
      throw invalidArgument(`\`audioMap\` names channel ${missing}, which is not there. ${describe()}.`);
    }
    return first <= last ? channels.slice(first - 1, last) : channels.slice(last - 1, first).reverse();
  };
  return map.map((terms) => withinLimit(terms.flatMap(channelsOf)));
}

function withinLimit<Channel>(track: Channel[]): Channel[] {
  if (track.length <= MAX_TRACK_CHANNELS) return track;
  throw invalidArgument(
    `\`audioMap\` puts ${track.length} channels in a track, and the most is ${MAX_TRACK_CHANNELS}.`,
  );
}
