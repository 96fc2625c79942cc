import { threeLetterCode } from '../../../media/language.js';
import type { MovieTrack } from './track.js';

/** A smaller value of the language field is a Macintosh language code, and no three letters. */
const FIRST_PACKED_CODE = 0x400;
const LETTER_BITS = 5;
const LETTER_BASE = 0x60;
const LANGUAGE_TAG = /^[a-z]{2,3}(-[A-Za-z\d]{1,8})*$/;
export const UNDETERMINED = 'und';

/** ISO 639-2/T for the Macintosh language codes from 0, and from 128. */
const MACINTOSH_LANGUAGES =
  'eng fra deu ita nld swe spa dan por nor heb jpn ara fin ell isl mlt tur hrv zho urd hin tha kor lit pol hun est ' +
  'lav smi fao fas rus zho nld gle sqi ron ces slk slv yid srp mkd bul ukr bel uzb kaz aze aze hye kat ron kir tgk ' +
  'tuk mon mon pus kur kas snd bod nep san mar ben asm guj pan ori mal kan tam tel sin mya khm lao vie ind tgl msa ' +
  'msa amh tir orm som swa kin run nya mlg epo';
const LATER_MACINTOSH_LANGUAGES = 'cym eus cat lat que grn aym tat uig dzo jav';
const FIRST_LATER_CODE = 128;

/** Undefined where the track names none. Only QuickTime has Macintosh codes: in MP4, a field of 0 was just not set. */
export function languageOfTrack(track: MovieTrack, isQuickTime: boolean): string | undefined {
  const { extendedLanguage, languageCode: code } = track;
  const isPacked = code >= FIRST_PACKED_CODE;
  const candidates = [extendedLanguage];
  if (isPacked) candidates.push(unpackLetters(code));
  else if (isQuickTime) candidates.push(macintoshLanguage(code));
  return candidates.find((tag) => tag !== undefined && tag !== UNDETERMINED && LANGUAGE_TAG.test(tag));
}

function unpackLetters(code: number): string {
  const letterAt = (place: number): number => LETTER_BASE + ((code >> (LETTER_BITS * place)) & 0x1f);
  return String.fromCharCode(letterAt(2), letterAt(1), letterAt(0));
}

function macintoshLanguage(code: number): string | undefined {
  if (code < FIRST_LATER_CODE) return MACINTOSH_LANGUAGES.split(' ').at(code);
  return LATER_MACINTOSH_LANGUAGES.split(' ').at(code - FIRST_LATER_CODE);
}

export function packLetters(letters: string): number {
  return [...letters].reduce((code, letter) => (code << LETTER_BITS) | (letter.charCodeAt(0) - LETTER_BASE), 0);
}

/** The language field for a tag, and the tag itself where three letters do not say all of it. */
export function encodeLanguage(tag = UNDETERMINED): Pick<MovieTrack, 'languageCode' | 'extendedLanguage'> {
  const letters = threeLetterCode(tag);
  const saysAll = letters !== undefined && !tag.includes('-');
  return { languageCode: packLetters(letters ?? UNDETERMINED), extendedLanguage: saysAll ? undefined : tag };
}
