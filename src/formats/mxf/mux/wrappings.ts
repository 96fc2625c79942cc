import { MxfError } from '../../../core/errors.js';
import type { Wrapping } from '../mappings/mapping.js';
import { Element, type EditUnit } from './element.js';

/** A content package is held in memory until it is whole. */
const MAX_PACKAGE_SIZE = 2 ** 28;

/** Takes a content package's elements, and the edit units that start in it. */
export type PackageSink = (elements: Element[], units: EditUnit[]) => void;

/** Turns edit units into content packages. */
export type Packager = (unit: EditUnit) => void;

/** The rule of each wrapping but clip (ST 381-1 Table 1). */
export function createPackager(wrapping: Wrapping, write: PackageSink): Packager {
  switch (wrapping) {
    case 'stripe':
    case 'slave':
      return (unit) => writeParts(write, unit.elements, 1, [unit]);
    case 'pes':
      return (unit) => writeParts(write, unit.elements, Infinity, [unit]);
    case 'splice':
      return grouping(write, (unit) => unit.index.isKeyFrame);
    case 'closed-gop':
      return grouping(write, startsClosedGop);
    case 'fixed-audio':
      return bySoundBlock(write);
    default:
      return (unit) => write(unit.elements, [unit]);
  }
}

/** Whether a package of this wrapping may outgrow a 4-byte length. */
export function needsLongLengths(wrapping: Wrapping): boolean {
  return wrapping === 'splice' || wrapping === 'closed-gop' || wrapping === 'fixed-audio';
}

/** A package for each cut of the first `count` tracks. The other tracks go whole into the first package. */
function writeParts(write: PackageSink, elements: Element[], count: number, units: EditUnit[]): void {
  const parts = elements.map((element, track) => (track < count ? element.split() : [element]));
  const length = Math.max(...parts.map((list) => list.length));
  for (let index = 0; index < length; index++) {
    const packageElements = parts.map((list) => list[index] ?? new Element());
    write(packageElements, index === 0 ? units : []);
  }
}

/** A package for each run of edit units. */
function grouping(write: PackageSink, startsPackage: (unit: EditUnit) => boolean): Packager {
  let units: EditUnit[] = [];
  let elements: Element[] = [];
  return (unit) => {
    if (startsPackage(unit) && units.length > 0) {
      write(elements, units);
      units = [];
    }
    if (units.length === 0) elements = unit.elements;
    else for (const [track, element] of elements.entries()) element.append(unit.elements[track]);
    units.push(unit);
    if (elements[0].size > MAX_PACKAGE_SIZE) {
      const reason = `there is no place to end a content package in ${MAX_PACKAGE_SIZE} bytes from frame ${units[0].position}`;
      throw new MxfError('cannot-wrap', reason, 'Use frame wrapping, or encode with shorter GOPs');
    }
    if (unit.isLast) write(elements, units);
  };
}

function startsClosedGop({ index, position }: EditUnit): boolean {
  const { isKeyFrame, isClosed } = index;
  if (isKeyFrame && !isClosed) {
    const reason = `closed-gop wrapping needs closed GOPs, and the one at frame ${position} is open`;
    throw new MxfError('cannot-wrap', reason, 'Use splice or frame wrapping, or encode with closed GOPs');
  }
  return isKeyFrame;
}

/** The sound says which edit units begin a block. The last picture may need one block more, in a package of its own. */
function bySoundBlock(write: PackageSink): Packager {
  const writeBlocks: PackageSink = (elements, units) => {
    for (const element of elements) {
      const { blockSize = Infinity, size } = element;
      element.cuts = size > blockSize ? [blockSize] : [];
    }
    writeParts(write, elements, Infinity, units);
  };
  return grouping(writeBlocks, (unit) => unit.elements.some(({ blockSize }) => blockSize !== undefined));
}
