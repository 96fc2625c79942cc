// What can be listened to: each track, a pair of mono tracks, or a pair of the channels of a wider track.
import { codecName } from './describe.js';
import { idOf } from './inputs.js';

const PLAYABLE_CODECS = ['pcm', 'alaw', 'mp1', 'mp2', 'mp3', 'aac', 'ac3', 'eac3'];
/** Web Audio mixes six channels down as 5.1, in the order that the library gives them. */
const SURROUND_CHANNELS = 6;

/** Dolby E and other ST 337 data would be heard as loud noise. */
export const isPlayable = (track) => PLAYABLE_CODECS.includes(track.codec) && !track.burstData;

const isMonoPcm = (track) => track?.codec === 'pcm' && track.channels === 1;

function choicesWithin(track) {
  const { channels = 2, codec, language } = track;
  const ids = [idOf(track)];
  const label = [`Track ${idOf(track)}`, codecName(codec), language].filter(Boolean).join(', ');
  if (channels <= 2) return [{ label, ids }];
  const choices = [];
  for (let first = 1; first <= channels; first += 2) {
    const audioMap = first < channels ? `${first}+${first + 1}` : `${first}`;
    choices.push({ label: `${label}, channels ${audioMap}`, ids, audioMap });
  }
  if (channels === SURROUND_CHANNELS) choices.unshift({ label: `${label}, 5.1 mixed down`, ids });
  return choices;
}

/** Each has a `label`, the `ids` of its tracks, and perhaps an `audioMap` of their channels. */
export function soundChoicesOf(tracks) {
  const waiting = tracks.filter(isPlayable);
  const choices = [];
  while (waiting.length > 0) {
    const track = waiting.shift();
    const isPair = isMonoPcm(track) && isMonoPcm(waiting[0]) && waiting[0].sampleRate === track.sampleRate;
    const ids = isPair && [track, waiting.shift()].map(idOf);
    choices.push(...(isPair ? [{ label: `Tracks ${ids.join(' and ')}, PCM`, ids }] : choicesWithin(track)));
  }
  return choices;
}
