import { Ac3Syntax, isDependentSubstream } from './syntax.js';

/**
 * The sync frames of an access unit's first programme: its independent substream, and the dependent ones that add
 * channels to it (ATSC A/52 E2.8). Any further independent substream is another programme, such as a commentary.
 */
export function firstProgrammeOf(accessUnit: Uint8Array): Uint8Array[] {
  const syntax = new Ac3Syntax();
  const frames: Uint8Array[] = [];
  let at = 0;
  for (let header = syntax.read(accessUnit, at); header; header = syntax.read(accessUnit, at)) {
    if (at > 0 && !isDependentSubstream(accessUnit, at)) break;
    frames.push(accessUnit.subarray(at, at + header.size));
    at += header.size;
  }
  return frames;
}
