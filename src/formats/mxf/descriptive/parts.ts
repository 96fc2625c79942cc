import { NO_BYTES, readUnsigned } from '../../../core/bytes.js';
import { isRecord } from '../../../core/json.js';
import { itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { AS11_SEGMENTATION } from '../metadata/schemes.js';
import { componentsOf, UNKNOWN_DURATION } from '../metadata/tracks.js';
import { bytesOfValue } from '../metadata/values.js';
import { collectFault, lengthOf, positionOf, rangeText, textOf, type ClipTiming } from './field-values.js';
import {
  DESCRIPTIVE_DATA,
  frameworksOf,
  newFramework,
  propertyOf,
  segmentOf,
  sequenceOf,
  tracksOfScheme,
} from './frameworks.js';
import { comparable, PARTS, quoted } from './request.js';

// AS-11's segmentation: a timeline track with a segment for each part of the programme, and fillers between them.

/** Bytes 9 to 16 of the ULs of the segmentation framework's properties. */
export const PART_NUMBER = '0d0107010b020101';
export const PART_TOTAL = '0d0107010b020102';
const MAX_PARTS = 999;

/** In edit units. */
export interface Part {
  readonly start: number;
  readonly duration: number;
}

/** The parts that a caller's list gives. Undefined where it has added to `faults`. */
export function readParts(list: unknown, clip: ClipTiming, faults: string[]): Part[] | undefined {
  if (list === null) return [];
  const items: unknown = isRecord(list) ? [list] : list;
  if (!Array.isArray(items) || items.length > MAX_PARTS) {
    faults.push(`${PARTS} is not a list of up to ${MAX_PARTS} objects, each with a start and a duration`);
    return undefined;
  }
  const faultCount = faults.length;
  const parts: Part[] = [];
  let end = 0;
  for (const [index, item] of items.entries()) {
    const title = `part ${index + 1} of ${PARTS}`;
    const part = readPart(item, title, clip, faults);
    if (!part) continue;
    if (part.start < end) faults.push(`${title} starts before the part before it has ended`);
    end = part.start + part.duration;
    if (end > (clip.duration ?? Infinity)) faults.push(`${title} ends after ${rangeText(clip)}`);
    parts.push(part);
  }
  return faults.length > faultCount ? undefined : parts;
}

function readPart(item: unknown, title: string, clip: ClipTiming, faults: string[]): Part | undefined {
  const entries = Object.entries(isRecord(item) ? item : {});
  const values = new Map(entries.map(([key, value]) => [comparable(key), value]));
  for (const [key] of entries) {
    const isKnown = ['start', 'duration'].includes(comparable(key));
    if (!isKnown) faults.push(`${title} has ${quoted(key)}, where only start and duration belong`);
  }
  const read = (key: string, parse: typeof lengthOf): number | undefined => {
    const value = values.get(key);
    if (value === undefined || value === null) {
      faults.push(`${title} has no ${key}`);
      return undefined;
    }
    const text = textOf(value)?.trim() ?? '';
    return collectFault(faults, `the ${key} of ${title}`, value, () => parse(text, clip));
  };
  const start = read('start', positionOf);
  const duration = read('duration', lengthOf);
  if (duration === 0) faults.push(`${title} is empty`);
  return start !== undefined && duration ? { start, duration } : undefined;
}

/** The parts that a package has. */
export function storedParts(material: MetadataSet): Part[] {
  return tracksOfScheme(material, AS11_SEGMENTATION).flatMap((track) => {
    const parts: Part[] = [];
    let position = 0;
    for (const { DMFramework, Duration = 0 } of componentsOf(track)) {
      const duration = Math.max(0, Duration);
      if (DMFramework) parts.push({ start: position, duration });
      position += duration;
    }
    return parts;
  });
}

export function totalLengthOf(parts: readonly Part[]): number {
  return parts.reduce((sum, { duration }) => sum + duration, 0);
}

/** The track is as long as the clip. Until that length is known, it ends with a filler, so that the header need not grow. */
export function segmentationTrack(parts: readonly Part[], { editRate, duration }: ClipTiming): MetadataSet {
  const components: MetadataSet[] = [];
  const addFiller = (Duration: number): void => {
    if (Duration !== 0) components.push(fillerOf(Duration));
  };
  let position = 0;
  for (const [index, part] of parts.entries()) {
    addFiller(part.start - position);
    const framework = newFramework(AS11_SEGMENTATION);
    framework.others = [
      propertyOf(PART_NUMBER, bytesOfValue('u16', index + 1)),
      propertyOf(PART_TOTAL, bytesOfValue('u16', parts.length)),
    ];
    components.push({ ...segmentOf(framework), Duration: part.duration });
    position = part.start + part.duration;
  }
  addFiller(duration === undefined ? UNKNOWN_DURATION : duration - position);
  const sequence = { ...sequenceOf(components), Duration: duration ?? UNKNOWN_DURATION };
  return { kind: 'TimelineTrack', EditRate: editRate, Origin: 0, Sequence: sequence };
}

/** Keeps the track of the parts as long as the clip, where that has grown, as it does in a join. */
export function extendSegmentation(material: MetadataSet, duration: number): void {
  for (const { Sequence: sequence } of tracksOfScheme(material, AS11_SEGMENTATION)) {
    const length = sequence?.Duration ?? UNKNOWN_DURATION;
    if (!sequence?.StructuralComponents || length === UNKNOWN_DURATION || length >= duration) continue;
    sequence.StructuralComponents.push(fillerOf(duration - length));
    sequence.Duration = duration;
  }
}

function fillerOf(duration: number): MetadataSet {
  return { kind: 'Filler', DataDefinition: DESCRIPTIVE_DATA, Duration: duration };
}

/** What is wrong with the track of a finished file's parts, in words. */
export function segmentationFaults(material: MetadataSet, duration: number | undefined): string[] {
  const faults: string[] = [];
  const frameworks = frameworksOf(material, AS11_SEGMENTATION);
  const numberIn = ({ others }: MetadataSet, item: string): number =>
    readUnsigned(others?.find(({ ul }) => itemOf(ul) === item)?.value ?? NO_BYTES);
  const isNumbered = frameworks.every(
    (set, index) => numberIn(set, PART_NUMBER) === index + 1 && numberIn(set, PART_TOTAL) === frameworks.length,
  );
  if (!isNumbered) faults.push(`the parts are not numbered from 1 to ${frameworks.length}, with that total`);
  const length = tracksOfScheme(material, AS11_SEGMENTATION).at(0)?.Sequence?.Duration;
  if (length !== undefined && duration !== undefined && length !== duration) {
    faults.push(`the track of the parts lasts ${length} edit units, and the clip ${duration}`);
  }
  return faults;
}
