import type { MxfInfo, MxfTrackInfo, StreamInfo, StreamsInfo } from '../node.js';
import {
  checksumLines,
  commaList,
  describeTrack,
  formatBitRate,
  formatDuration,
  formatRate,
  formatSeconds,
  hiddenFrames,
  trackLine,
} from './format.js';
import { fieldLines, metadataLines, timecodeLines, trackDetailLines } from './info-details.js';

const FORMAT_NAMES = {
  es: 'elementary stream',
  wav: 'WAV',
  w64: 'Wave64',
  aiff: 'AIFF',
  ts: 'transport stream',
  ps: 'program stream',
  pes: 'PES packets',
  mp4: 'MP4',
  mov: 'QuickTime',
};

const PROFILE_TITLES: Record<string, string | undefined> = {
  rdd9: 'rdd9 (RDD 9, XDCAM HD)',
  as10: 'as10 (AMWA AS-10)',
  'ard-zdf-hdf': 'ard-zdf-hdf (ARD/ZDF HDF)',
  'as11-dpp': 'as11-dpp (AS-11 UK DPP HD)',
  d10: 'd10 (IMX)',
};

export function mxfSummary(input: string, info: MxfInfo): string[] {
  const wrappings = new Set(info.tracks.map(({ wrapping }) => `${wrapping} wrapped`));
  const title = `${input}: ${commaList([`MXF ${info.pattern}`, ...wrappings, describeCompleteness(info)])}`;
  return [
    title,
    ...fieldLines('profile', describeProfile(info)),
    ...fieldLines('name', info.name),
    ...fieldLines('project', info.projectName),
    ...fieldLines('tape', info.tapeName),
    ...fieldLines('writer', describeWriter(info)),
    ...fieldLines('duration', describeDuration(info)),
    ...fieldLines('timecode', info.timecode),
    ...timecodeLines(info),
    ...info.tracks.flatMap((track) => [
      mxfTrackLine(track),
      ...trackDetailLines(track),
      ...clipLines(track, info),
      ...checksumLines(track),
    ]),
    ...metadataLines(info),
  ];
}

/** Plain OP1a would only repeat the title. */
function describeProfile({ profile }: MxfInfo): string | undefined {
  return profile === undefined || profile === 'op1a' ? undefined : (PROFILE_TITLES[profile] ?? profile);
}

function describeCompleteness({ isComplete, truncatedAt }: MxfInfo): string {
  if (isComplete) return 'complete';
  return truncatedAt === undefined ? 'not read to its end' : `truncated at byte ${truncatedAt}`;
}

function describeWriter({ writer }: MxfInfo): string | undefined {
  if (!writer) return undefined;
  // The company and the product may have the same name.
  const words = new Set([writer.company, writer.product, writer.version]);
  return [...words].filter(Boolean).join(' ');
}

function describeDuration({ duration, editRate, tracks }: MxfInfo): string {
  const length = duration === undefined ? `unknown, at ${formatRate(editRate)}` : formatDuration(duration, editRate);
  const referenceTrack = tracks.find(({ type }) => type === 'video') ?? tracks.at(0);
  return referenceTrack ? commaList([length, ...hiddenFrames(referenceTrack)]) : length;
}

function mxfTrackLine(track: MxfTrackInfo): string {
  return commaList([trackLine(track), track.locator && `in ${track.locator}`]);
}

/** A track that is cut as the first one is does not repeat its clips. */
function clipLines(track: MxfTrackInfo, { tracks: [first] }: MxfInfo): string[] {
  if (track !== first && JSON.stringify(track.clips) === JSON.stringify(first.clips)) return [];
  return (track.clips ?? []).map(
    ({ start, duration, sourceStart }) => `    clip     frames ${start} to ${start + duration - 1} from ${sourceStart}`,
  );
}

export function streamsSummary(input: string, info: StreamsInfo): string[] {
  const { format, editRate, seconds, bitRate, tracks, programs } = info;
  const details = [
    FORMAT_NAMES[format],
    editRate && `${formatRate(editRate)} frames a second`,
    seconds && formatSeconds(seconds),
    bitRate && formatBitRate(bitRate),
  ];
  const title = `${input}: ${commaList(details)}`;
  if (!programs) {
    return [
      title,
      ...fieldLines('timecode', info.timecode),
      ...tracks.flatMap((track) => [trackLine(track), ...trackDetailLines(track), ...checksumLines(track)]),
    ];
  }
  const lines = [title];
  for (const { number, name, provider, streams } of programs) {
    const heading = commaList([`programme ${number}`, name && `"${name}"`, provider && `from "${provider}"`]);
    if (format === 'ts') lines.push(`  ${heading}`);
    lines.push(...streams.flatMap((stream) => streamLines(stream, info)));
  }
  return lines;
}

function streamLines(stream: StreamInfo, { tracks, editRate: sharedRate }: StreamsInfo): string[] {
  const { id, type, scrambled } = stream;
  const track = tracks.find((candidate) => candidate.id === id);
  const ownRate = sharedRate ? undefined : track?.editRate;
  const ids = `${id} (0x${id.toString(16)})`;
  const details = commaList([
    describeTrack({ ...track, ...stream }),
    ownRate && `${formatRate(ownRate)} frames a second`,
    scrambled && 'scrambled',
    type === 'sections' && 'not carried',
  ]);
  return [`    stream ${ids.padEnd(14)} ${type.padEnd(8)} ${details}`, ...trackDetailLines(track ?? {}, '      ')];
}
