import type { StreamStatistics } from './stream-statistics.js';

// Coded Content Scanning Kind, ST 381-2 Table 7.
const PROGRESSIVE = 1;
const INTERLACED = 2;
const MIXED = 3;

/** The whole-stream properties that every codec's descriptor has under some name. Undefined where one does not apply. */
export interface GopStatistics {
  isSingleSequence: boolean;
  hasConstantBRuns: boolean;
  scanKind: number;
  isClosed: boolean | undefined;
  hasIdenticalGops: boolean;
  maxGop: number | undefined;
  maxBRun: number | undefined;
}

export function gopStatistics(profile: StreamStatistics): GopStatistics {
  const { scans, isSingleSequence, hasConstantBRuns, hasIdenticalGops } = profile;
  const asUint16 = (count: number): number | undefined => (count <= 0xffff ? count : undefined);
  return {
    isSingleSequence,
    hasConstantBRuns,
    scanKind: !scans.has('progressive') ? INTERLACED : scans.size > 1 ? MIXED : PROGRESSIVE,
    isClosed: profile.closedGroups + profile.openGroups > 0 ? profile.openGroups === 0 : undefined,
    hasIdenticalGops,
    maxGop: profile.intraCount > 0 ? asUint16(profile.maxGop) : undefined,
    maxBRun: asUint16(profile.maxBRun),
  };
}
