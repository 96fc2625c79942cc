import { itemOf } from './labels.js';
import type { MetadataSet } from './model.js';

/** Bytes 9 to 16 of the UL of the preface's IsRIPPresent. */
export const IS_RIP_PRESENT = '0404050300000000';
const IS_RIP_PRESENT_UL = `060e2b340101010e${IS_RIP_PRESENT}`;

/** Whether the preface says that the file ends with a random index pack. */
export function statesRandomIndex({ others = [] }: MetadataSet): boolean {
  return others.some(({ ul, value }) => itemOf(ul) === IS_RIP_PRESENT && value.some((byte) => byte !== 0));
}

export function stateRandomIndex(preface: MetadataSet): void {
  if (statesRandomIndex(preface)) return;
  preface.others = [...(preface.others ?? []), { ul: IS_RIP_PRESENT_UL, value: Uint8Array.of(1) }];
}
