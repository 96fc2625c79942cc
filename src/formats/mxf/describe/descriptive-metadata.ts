import { readSigned, toHex } from '../../../core/bytes.js';
import { isUsableRate, ratioValue, type Rational } from '../../../core/rational.js';
import { formatTimecode } from '../../../core/timecode.js';
import { timecodeOfFrame } from '../demux/frame-range.js';
import type { Composition } from '../demux/packages.js';
import { withoutUndefined } from '../mappings/track-info.js';
import { dotted, itemOf } from '../metadata/labels.js';
import type { MetadataSet } from '../metadata/model.js';
import { AS11_SEGMENTATION, hasValidSize, SCHEMES, type FieldType, type Scheme } from '../metadata/schemes.js';
import { componentsOf } from '../metadata/tracks.js';
import { decodeValue } from '../metadata/values.js';

/** One part of a programme. Both values are timecodes. */
export interface ProgrammePart {
  start: string;
  duration: string;
}

/** The values of AS-10, AS-11 core and UK DPP by their property names, and AS-11's segmentation as `Parts`. */
export interface DescriptiveMetadata {
  [property: string]: string | number | boolean | ProgrammePart[] | undefined;
  Parts?: ProgrammePart[];
}

/** A descriptive metadata scheme that the preface lists. */
export interface SchemeInfo {
  label: string;
  /** Absent for a scheme that is not known. */
  name?: string;
}

/** The schemes that are named and not decoded, by how bytes 9 to 16 of their labels begin. */
const OTHER_SCHEMES: [item: string, name: string][] = [
  ['0d01040101', 'DMS-1'],
  ['0d01040102', 'cryptographic'],
  ['0d01040104', 'text-based'],
];

const MIDNIGHT = 'T00:00:00.000Z';

export function schemesOf({ DMSchemes = [] }: MetadataSet): SchemeInfo[] {
  return [...new Set(DMSchemes)].map((ul) => {
    const item = itemOf(ul);
    const name = SCHEMES.find((scheme) => scheme.item === item)?.name;
    const otherName = OTHER_SCHEMES.find(([prefix]) => item.startsWith(prefix))?.[1];
    return withoutUndefined({ label: dotted(ul), name: name ?? otherName });
  });
}

export function schemeOfFramework(set: MetadataSet | undefined): Scheme | undefined {
  return SCHEMES.find(({ frameworkItem }) => frameworkItem === itemOf(set?.key));
}

/** Undefined where the material package has no framework of these schemes. */
export function descriptiveMetadataOf(
  material: MetadataSet,
  composition: Composition,
): DescriptiveMetadata | undefined {
  const metadata: DescriptiveMetadata = {};
  const parts: ProgrammePart[] = [];
  for (const track of material.Tracks ?? []) {
    const rate = [track.EditRate, track.EventEditRate].find((stated) => stated && isUsableRate(stated));
    const factor = rate ? ratioValue(composition.editRate) / ratioValue(rate) : 1;
    let position = 0;
    for (const { DMFramework: framework, EventStartPosition, Duration = 0 } of componentsOf(track)) {
      const scheme = schemeOfFramework(framework);
      if (scheme) Object.assign(metadata, valuesOf(framework!, scheme, composition));
      const start = track.kind === 'EventTrack' ? (EventStartPosition ?? position) : position;
      const length = Math.max(0, Duration);
      if (scheme === AS11_SEGMENTATION) {
        const duration = lengthText(length * factor, composition);
        parts.push({ start: positionText(start * factor, composition), duration });
      }
      position += length;
    }
  }
  if (parts.length > 0) metadata.Parts = parts;
  return Object.keys(metadata).length > 0 ? metadata : undefined;
}

/** In the order of the scheme. A property of the wrong size is left out. */
function valuesOf({ others = [] }: MetadataSet, { fields }: Scheme, composition: Composition): DescriptiveMetadata {
  const stored = new Map(others.map(({ ul, value }) => [itemOf(ul), value]));
  const values: DescriptiveMetadata = {};
  for (const [item, field] of Object.entries(fields)) {
    const [name, type] = field!;
    const bytes = stored.get(item);
    if (bytes && hasValidSize(type, bytes)) values[name] = valueOf(type, bytes, composition);
  }
  return withoutUndefined(values);
}

function valueOf(type: FieldType, bytes: Uint8Array, composition: Composition): string | number | boolean | undefined {
  switch (type) {
    case 'language':
      return decodeValue('text', bytes) as string;
    case 'text':
    case 'bool':
    case 'u16':
    case 'i64':
      return decodeValue(type, bytes) as string | number | boolean;
    case 'position':
      return positionText(readSigned(bytes), composition);
    case 'length':
      return lengthText(readSigned(bytes), composition);
    case 'ratio': {
      const { numerator, denominator } = decodeValue('ratio', bytes) as Rational;
      return `${numerator}:${denominator}`;
    }
    case 'version':
      return bytes.join('.');
    case 'date':
      return (decodeValue('time', bytes) as string).replace(MIDNIGHT, '') || undefined;
    case 'umid':
      return toHex(bytes);
    default:
      return type.at(bytes[0]) ?? bytes[0];
  }
}

function positionText(editUnits: number, composition: Composition): string {
  return formatTimecode(timecodeOfFrame(Math.round(editUnits), composition));
}

function lengthText(editUnits: number, composition: Composition): string {
  return positionText(editUnits, { ...composition, timecode: { ...composition.timecode, count: 0 } });
}
