import { NO_BYTES, readSigned, readUnsigned } from '../../../../core/bytes.js';
import { PART_NUMBER, PART_TOTAL } from '../../descriptive/parts.js';
import { batchItems } from '../../klv/local-set.js';
import { itemOf } from '../../metadata/labels.js';
import type { MetadataSet, OtherProperty } from '../../metadata/model.js';
import { childrenOf, setsUnder } from '../../metadata/references.js';
import { componentsOf } from '../../metadata/tracks.js';
import { bytesOfValue } from '../../metadata/values.js';
import type { Losses } from './losses.js';

// The properties inside descriptive metadata that a trim makes untrue.

/** The nodes of the metadata dictionary for positions on a track, such as a mark or the start of a shot of DMS-1. */
const POSITION_ITEM = /^070201030[123]/;
const POSITION_SIZE = 8;

// Bytes 9 to 16 of the ULs of the UK DPP framework.
const DPP_POSITIONS = { LineUpStart: '0d0c010101011500', IdentClockStart: '0d0c010101011600' };
const TOTAL_NUMBER_OF_PARTS = '0d0c010101011700';
const TOTAL_PROGRAMME_DURATION = '0d0c010101011800';

/** RP 2057's link from a text object to the generic stream that holds its text. */
const GENERIC_STREAM_ID = '0103040800000000';
/** The tracks that a descriptive segment is about, and those that a descriptive source clip is about. */
const DESCRIBED_TRACK_IDS = ['0107010500000000', '0107010600000000'];

function propertiesUnder(roots: MetadataSet[]): OtherProperty[] {
  return [...setsUnder(roots)].flatMap(({ others }) => others ?? []);
}

function withItem(properties: OtherProperty[], item: string): OtherProperty[] {
  return properties.filter(({ ul }) => itemOf(ul) === item);
}

/** Counts the positions in some sets from a zero point that lies `shift` edit units later. */
export function movePositions(sets: Iterable<MetadataSet>, shift: number): void {
  if (shift === 0) return;
  for (const property of [...sets].flatMap(({ others }) => others ?? [])) {
    if (!POSITION_ITEM.test(itemOf(property.ul)) || property.value.length !== POSITION_SIZE) continue;
    property.value = bytesOfValue('i64', readSigned(property.value) - shift);
  }
}

/** Makes AS-11's parts and totals say what is left of a material package that keeps `duration` frames from `start`. */
export function recountProgramme(tracks: MetadataSet[], start: number, duration: number, losses: Losses): void {
  const properties = propertiesUnder(tracks);
  for (const [name, item] of Object.entries(DPP_POSITIONS)) {
    for (const property of withItem(properties, item)) {
      const position = readSigned(property.value) - start;
      const inRange = Math.max(0, Math.min(position, duration - 1));
      if (inRange !== position) losses.trimmed.add(`${name}, which is now at the nearest frame`);
      property.value = bytesOfValue('i64', inRange);
    }
  }

  const isPart = ({ DMFramework }: MetadataSet): boolean => withItem(DMFramework?.others ?? [], PART_NUMBER).length > 0;
  const parts = tracks.flatMap(componentsOf).filter(isPart);
  for (const [index, { DMFramework }] of parts.entries()) {
    setAll(DMFramework!.others!, PART_NUMBER, bytesOfValue('u16', index + 1));
    setAll(DMFramework!.others!, PART_TOTAL, bytesOfValue('u16', parts.length));
  }
  const totalDuration = parts.reduce((sum, { Duration = 0 }) => sum + Math.max(0, Duration), 0);
  setAll(properties, TOTAL_NUMBER_OF_PARTS, bytesOfValue('u16', parts.length));
  setAll(properties, TOTAL_PROGRAMME_DURATION, bytesOfValue('i64', totalDuration));
}

function setAll(properties: OtherProperty[], item: string, value: Uint8Array): void {
  for (const property of withItem(properties, item)) property.value = value;
}

/** The generic streams that hold a segment's text. RP 2057 has the text object directly under the framework. */
export function streamsOf({ DMFramework }: MetadataSet): number[] {
  const sets = DMFramework ? [DMFramework, ...childrenOf(DMFramework)] : [];
  const properties = sets.flatMap(({ others }) => others ?? []);
  return withItem(properties, GENERIC_STREAM_ID).map(({ value }) => readUnsigned(value));
}

/** Lists the new IDs of the tracks that a segment is about. Returns false where none of those tracks is left. */
export function renumberDescribedTracks(segment: MetadataSet, newIdsOf: (id: number) => number[]): boolean {
  const property = segment.others?.find(({ ul }) => DESCRIBED_TRACK_IDS.includes(itemOf(ul)));
  const ids = batchItems(property?.value ?? NO_BYTES).map((item) => readUnsigned(item));
  if (!property || ids.length === 0) return true;
  const newIds = ids.flatMap(newIdsOf);
  property.value = bytesOfValue('i32s', newIds);
  return newIds.length > 0;
}
