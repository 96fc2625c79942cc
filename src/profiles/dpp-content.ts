import { ancTypeOf, decodeAncElement, isCaptionPacket } from '../codecs/st436/packets.js';
import { concat } from '../core/bytes.js';
import type { Partition } from '../formats/mxf/demux/klv-reader.js';
import type { EssenceTrack } from '../formats/mxf/demux/packages.js';
import { AUDIO_TRACK_LAYOUT } from '../formats/mxf/descriptive/checks.js';
import { storedValuesOf } from '../formats/mxf/descriptive/frameworks.js';
import type { MetadataSet } from '../formats/mxf/metadata/model.js';
import { AS11_CORE, AUDIO_TRACK_LAYOUTS } from '../formats/mxf/metadata/schemes.js';
import { componentsOf, essenceTracksOf, materialPackageOf, typeOfTrack } from '../formats/mxf/metadata/tracks.js';
import { contiguousBytesOf, type EditUnit, type Element, type ElementPart } from '../formats/mxf/mux/element.js';
import type { FileOutline, WrittenFile } from '../formats/mxf/profile.js';
import type { Findings } from '../formats/mxf/validate/findings.js';
import type { ElementValue, ProfileRules } from '../formats/mxf/validate/profile-rules.js';
import { SILENCE } from '../formats/pcm-cursor.js';
import type { Heap } from '../kernel/heap.js';
import type { EditUnitFault } from './variant.js';

// What UK DPP HD asks of the contents of elements: no closed captions, and the silence that a track layout promises.

const STEREO_LAYOUT = 'EBU R 48 2a';
/** The TrackNumbers that must be digital silence in that layout. bmx writes any sound there, so that is only warned of. */
const SILENT_TRACKS = [3, 4];
const NOT_SILENT = `AudioTrackLayout is ${STEREO_LAYOUT}, and sound track 3 or 4 is not silent`;
const HAS_CAPTIONS = 'the ancillary data has closed captions';

/** OP-47 carries the teletext subtitles that are the closed captions of British television. */
const OP47_SUBTITLES = 0x4302;

/** The material package's tracks that its AudioTrackLayout says are silent. */
function silentTracksOf(preface: MetadataSet): MetadataSet[] {
  const material = materialPackageOf(preface);
  const layout = storedValuesOf(material, AS11_CORE).get(AUDIO_TRACK_LAYOUT);
  if (!layout || AUDIO_TRACK_LAYOUTS[layout[0]] !== STEREO_LAYOUT) return [];
  const sounds = essenceTracksOf(material).filter((track) => typeOfTrack(track) === 'audio');
  return sounds.filter(({ TrackNumber = 0 }) => SILENT_TRACKS.includes(TrackNumber));
}

function hasCaptions(element: Uint8Array): boolean {
  const packets = decodeAncElement(element) ?? [];
  return packets.some((packet) => isCaptionPacket(packet) || ancTypeOf(packet) === OP47_SUBTITLES);
}

/** The writer's check of each edit unit. Its elements are in the order of the material package's tracks. */
export function createDppContentCheck({ preface, heap }: WrittenFile): (unit: EditUnit) => EditUnitFault | undefined {
  const tracks = essenceTracksOf(materialPackageOf(preface));
  let silent = silentTracksOf(preface).map((track) => tracks.indexOf(track));
  const data = [...tracks.keys()].filter((place) => typeOfTrack(tracks[place]) === 'data');
  return ({ elements }) => {
    if (data.some((place) => hasCaptions(bytesOfElement(elements[place], heap)))) {
      return { text: HAS_CAPTIONS, remedy: 'leave out `captions`, and choose the other tracks with `streams`' };
    }
    if (silent.some((place) => !isSilentElement(elements[place], heap))) {
      // The warning is given once, so the tracks need no further check.
      silent = [];
      return {
        text: NOT_SILENT,
        remedy: "give another AudioTrackLayout in `metadata`, or `audioMap: '1,2'`",
        isDoubt: true,
      };
    }
    return undefined;
  };
}

function bytesOfElement({ parts }: Element, heap: Heap): Uint8Array {
  return concat(parts.map((part) => contiguousBytesOf(part, heap)));
}

function isSilentElement({ parts }: Element, heap: Heap): boolean {
  return parts.every((part) => isSilence(part, heap));
}

function isSilence(part: ElementPart, heap: Heap): boolean {
  if (part instanceof Uint8Array || !part.channel) return isAllZero(contiguousBytesOf(part, heap));
  if (part.address === SILENCE) return true;
  const { sampleSize, stride } = part.channel;
  const { bytes } = heap;
  const end = part.address + (part.size / sampleSize) * stride;
  for (let sample = part.address; sample < end; sample += stride) {
    for (let at = sample; at < sample + sampleSize; at++) if (bytes[at] !== 0) return false;
  }
  return true;
}

function isAllZero(bytes: Uint8Array): boolean {
  return bytes.every((byte) => byte === 0);
}

/** The validator's check of the same two things in a finished file. */
export class DppContentRules implements Partial<ProfileRules> {
  private readonly silentTracks: EssenceTrack[];

  constructor(
    private readonly findings: Findings,
    { preface, tracks }: FileOutline,
  ) {
    const sounds = tracks.filter(({ pcm, wrapping }) => pcm && wrapping === 'frame');
    const trackIds = silentTracksOf(preface).map((track) => componentsOf(track).at(0)?.SourceTrackID);
    this.silentTracks = sounds.filter(({ trackId }) => trackIds.includes(trackId));
  }

  readsElementsOf(track: EssenceTrack): boolean {
    return this.silentTracks.includes(track);
  }

  takeElement(offset: number, track: EssenceTrack, _partition: Partition, { bytes }: ElementValue): void {
    const { findings } = this;
    if (this.readsElementsOf(track) && !isAllZero(bytes)) {
      findings.add('dpp-sound', NOT_SILENT, { offset, subject: 'silence', isHarmless: true });
    }
    if (track.codec === 'st436-anc' && hasCaptions(bytes)) findings.add('dpp-captions', HAS_CAPTIONS, { offset });
  }
}
