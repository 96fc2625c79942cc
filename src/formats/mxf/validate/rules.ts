/** `olderClause` is for a file that does not claim ST 379-2. */
type RuleDefinition = readonly [severity: 'error' | 'warning', clause: string, olderClause?: string];

/**
 * Every rule: its severity and clause. An error breaks a "shall" and can mislead a reader. A departure that is harmless
 * and common is a warning. docs/validation.md explains each.
 */
export const RULES = {
  'not-mxf': ['error', 'ST 377-1 6.1'],
  unreadable: ['error', 'ST 377-1 9.1'],
  'klv-damaged': ['error', 'ST 377-1 6.3'],
  truncated: ['error', 'ST 377-1 6.1'],
  'trailing-bytes': ['warning', 'ST 377-1 6.1'],
  'partition-pack': ['error', 'ST 377-1 7.1'],
  'partition-order': ['error', 'ST 377-1 6.1'],
  'partition-links': ['error', 'ST 377-1 7.1'],
  'partition-byte-count': ['error', 'ST 377-1 7.1'],
  'partition-sid': ['error', 'ST 377-1 7.1'],
  'partition-labels': ['error', 'ST 377-1 7.1'],
  'stream-id': ['error', 'ST 377-1 A.5'],
  'body-offset': ['error', 'ST 377-1 7.1'],
  'kag-alignment': ['warning', 'ST 377-1 6.4'],
  'random-index': ['error', 'ST 377-1 12'],

  'metadata-open': ['warning', 'ST 377-1 6.2'],
  'metadata-copies': ['error', 'ST 377-1 6.2'],
  'metadata-malformed': ['error', 'ST 377-1 9.3'],
  'primer-tag': ['warning', 'ST 377-1 9.2'],
  reference: ['error', 'ST 377-1 9.3'],
  'required-property': ['error', 'ST 377-1 annexes A to F'],
  'usual-property': ['warning', 'ST 377-1 annexes A to F'],
  'operational-pattern': ['error', 'ST 377-1 8'],
  'package-link': ['error', 'ST 377-1 9.4'],
  'sequence-duration': ['error', 'ST 377-1 B.9'],
  'material-duration': ['error', 'ST 381-2 6.1', 'ST 381-1 4.3'],
  'edit-rate': ['error', 'ST 379-2 8.4.1'],
  'data-definition': ['error', 'ST 377-1 B.8'],
  timecode: ['error', 'ST 377-1 B.17'],
  origin: ['error', 'ST 381-2 6.1', 'ST 381-1 4.3'],
  'container-label': ['warning', 'ST 379-2 11'],
  'constraints-placement': ['warning', 'ST 379-2 7'],
  'track-descriptor': ['error', 'ST 379-2 10.3'],
  'mpeg-label': ['error', 'ST 381-2 9.1', 'ST 381-1 7'],
  'coding-label': ['error', 'ST 381-2 10.1', 'ST 381-1 8'],
  'video-descriptor-kind': ['warning', 'ST 381-2 10.2', 'ST 381-1 8.1'],
  'audio-descriptor-kind': ['warning', 'ST 381-2 10.4'],
  'channel-label': ['error', 'ST 377-4 6'],

  'element-track': ['error', 'ST 379-2 10.3'],
  'element-key': ['warning', 'ST 379-2 10.1'],
  'element-item': ['error', 'ST 381-2 8', 'ST 381-1 6'],
  'element-wrapping': ['error', 'ST 381-2 8.1.1.2', 'ST 381-1 6.1.2'],
  'element-length': ['warning', 'ST 381-2 8.1.1.4', 'ST 381-1 6.1.4'],
  'package-order': ['error', 'ST 379-2 8.5'],
  'item-order': ['error', 'ST 379-2 8.3'],
  'fill-pattern': ['warning', 'ST 379-2 8.3'],
  'clip-elements': ['error', 'ST 379-2 8.4.2', 'ST 381-1 5.2'],
  'wrapping-points': ['error', 'ST 381-2 7.3', 'ST 381-1 5.3'],
  'system-item': ['warning', 'ST 379-2 9.2.1'],
  'essence-duration': ['error', 'ST 379-2 8.4.1'],

  'picture-access-unit': ['error', 'ST 381-2 8.1.1.5', 'ST 381-1 6.1.5'],
  'picture-damaged': ['warning', 'ST 381-2 4.11', 'ST 381-1 6.1.5'],
  'picture-undecodable': ['warning', 'ST 381-2 6.1', 'ST 381-1 4.3'],
  'sound-access-unit': ['error', 'ST 381-2 8.2.1.5', 'ST 381-1 6.2.5'],
  'sound-samples': ['error', 'ST 382 6'],
  'sound-cadence': ['error', 'ST 379-2 8.5'],
  'ancillary-element': ['error', 'ST 436-1'],
  'caption-packet': ['error', 'ST 334-2'],
  'caption-rate': ['error', 'ST 334-2'],
  'caption-sequence': ['warning', 'ST 334-2'],
  'descriptor-codec': ['error', 'ST 381-2 10.1', 'ST 381-1 8'],
  'descriptor-picture': ['error', 'ST 377-1 F.4'],
  'descriptor-display': ['warning', 'ST 377-1 F.4'],
  'descriptor-structure': ['error', 'ST 381-2 10.2', 'ST 381-1 8.1'],
  'descriptor-sound': ['error', 'ST 381-2 10.4', 'ST 381-1 8'],

  'index-missing': ['warning', 'ST 381-2 11', 'ST 381-1 4.5.8'],
  'index-segment': ['error', 'ST 377-1 11.2'],
  'index-header': ['error', 'ST 377-1 11.2'],
  'index-coverage': ['error', 'ST 377-1 11.2'],
  'index-stream-offset': ['error', 'ST 379-2 8.4.4'],
  'index-element-offset': ['error', 'ST 379-2 8.4.4'],
  'index-reordering': ['error', 'ST 377-1 11.2'],
  'index-temporal-offset': ['error', 'ST 381-2 11.1', 'ST 381-1 A.2'],
  'index-key-frame-offset': ['error', 'ST 381-2 11.1', 'ST 381-1 A.2'],
  'index-flags': ['error', 'ST 381-2 11.1', 'ST 381-1 A.2'],
  'index-constant-size': ['warning', 'ST 381-2 11.1', 'ST 381-1 A.2'],
  'index-sound-position': ['error', 'ST 381-1 5.1.2'],

  'rdd9-layout': ['error', 'RDD 9'],
  'rdd9-picture': ['error', 'RDD 9'],
  'rdd9-sound': ['error', 'RDD 9'],
  'as10-layout': ['error', 'AS-10'],
  'as10-picture': ['error', 'AS-10'],
  'as10-sound': ['error', 'AS-10'],
  'as10-metadata': ['error', 'AS-10'],
  'hdf-layout': ['error', 'ARD/ZDF HDF'],
  'hdf-picture': ['error', 'ARD/ZDF HDF'],
  'hdf-sound': ['error', 'ARD/ZDF HDF'],
  'dpp-layout': ['error', 'AS-11 UK DPP HD'],
  'dpp-picture': ['error', 'AS-11 UK DPP HD'],
  'dpp-sound': ['error', 'AS-11 UK DPP HD'],
  'dpp-captions': ['error', 'AS-11 UK DPP HD'],
  'dpp-metadata': ['error', 'AS-11 UK DPP HD'],
  'd10-layout': ['error', 'ST 386'],
  'd10-picture': ['error', 'ST 386'],
  'd10-sound': ['error', 'ST 386'],
} as const satisfies Record<string, RuleDefinition>;

export type Rule = keyof typeof RULES;

/** The clause that a file breaks, in the standard that it claims. */
export function clauseOf(rule: Rule, isConstrained: boolean): string {
  const [, clause, olderClause]: RuleDefinition = RULES[rule];
  if (isConstrained) return clause;
  return olderClause ?? (clause.startsWith('ST 379-2') ? 'ST 379-1' : clause);
}
