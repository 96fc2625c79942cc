// The lines of `info` for what a file says beyond its tracks' formats.
import type { DescriptiveMetadata, MxfInfo, TimecodeInfo, TrackDetails } from '../node.js';
import { commaList, formatRate, plural } from './format.js';

/** A list in the text stops after so many entries. The JSON has them all. */
const MAX_LISTED = 8;

const TIMECODE_KINDS: Record<TimecodeInfo['kind'], string> = {
  material: 'material package',
  file: 'file package',
  tape: 'tape',
  import: 'imported source',
  source: 'source package',
  'system-item': 'system items',
};

const COLOUR_NAMES: Record<string, string | undefined> = { pq: 'PQ (ST 2084)', hlg: 'HLG' };
const BURST_DATA_NAMES = { 'dolby-e': 'Dolby E', ac3: 'AC-3', other: 'data' };

/** One line, or none for a field that has no value. */
export function fieldLines(field: string, value: string | false | undefined, indent = '  '): string[] {
  return value ? [`${indent}${field.padEnd(8)} ${value}`] : [];
}

export function trackDetailLines(track: TrackDetails, indent = '    '): string[] {
  const { contentLight: light, afd, displayRectangle: shown, burstData } = track;
  const isOffset = shown !== undefined && (shown.left !== 0 || shown.top !== 0);
  const display = [
    isOffset && `${shown.width}x${shown.height} at ${shown.left},${shown.top}`,
    afd !== undefined && `AFD ${afd}`,
  ];
  const lightText = light && `MaxCLL ${light.maxCll}, MaxFALL ${light.maxFall}`;
  return [
    ...fieldLines('colour', describeColour(track), indent),
    ...fieldLines('HDR', commaList([describeMastering(track), lightText]), indent),
    ...fieldLines('display', commaList(display), indent),
    ...fieldLines('channels', describeChannels(track), indent),
    ...fieldLines('carries', burstData && `${BURST_DATA_NAMES[burstData]} (ST 337)`, indent),
    ...(track.packetTypes ?? []).flatMap((type) => fieldLines('packets', describePacketType(type), indent)),
    ...fieldLines('captions', describeCaptions(track), indent),
  ];
}

function describePacketType({ did, sdid, name, lines }: NonNullable<TrackDetails['packetTypes']>[number]): string {
  const type = [did, sdid].map((id) => id.toString(16).padStart(2, '0').toUpperCase()).join('/');
  return commaList([name ? `${type} ${name}` : type, `${lines.length > 1 ? 'lines' : 'line'} ${lines.join(' ')}`]);
}

function describeCaptions({ captionServices: services }: TrackDetails): string | undefined {
  if (services?.length === 0) return 'only padding in the pictures that were read';
  const names = services?.map(({ name, language }) => {
    const words = name.replace('SERVICE', 'CEA-708 service ');
    return language ? `${words} (${language})` : words;
  });
  return names && commaList(names);
}

function describeColour({ colour = {} }: TrackDetails): string {
  const parts = (['primaries', 'transfer', 'matrix'] as const).map((part) => {
    const name = colour[part];
    return name && `${part} ${COLOUR_NAMES[name] ?? name}`;
  });
  return commaList([...parts, colour.fullRange && 'full range']);
}

function describeMastering({ masteringDisplay: display }: TrackDetails): string | undefined {
  if (!display) return undefined;
  const points = Object.entries({
    red: display.red,
    green: display.green,
    blue: display.blue,
    white: display.whitePoint,
  });
  const colours = points.map(([name, { x, y }]) => `${name} ${x},${y}`).join(' ');
  return `mastered at ${display.minLuminance} to ${display.maxLuminance} cd/m², ${colours}`;
}

/** Neighbours of one soundfield name it once: `chL chR (sgST, ggMPg)`. */
function describeChannels({ channelLabels = [] }: TrackDetails): string {
  const soundfields = channelLabels.map(({ soundfield, groups = [] }) => commaList([soundfield, ...groups]));
  const words = channelLabels.map(({ channel, symbol }, index) => {
    const word = channel === index + 1 ? symbol : `${channel}:${symbol}`;
    const soundfield = soundfields[index];
    const isLastOfSoundfield = soundfield !== '' && soundfield !== soundfields[index + 1];
    return isLastOfSoundfield ? `${word} (${soundfield})` : word;
  });
  return words.join(' ');
}

/** Lists the timecodes, unless every one only repeats the file's own. */
export function timecodeLines({ timecode: main, timecodes = [] }: MxfInfo): string[] {
  const isPlain = ({ kind, timecode, breaks }: TimecodeInfo): boolean =>
    timecode === main && !breaks && ['material', 'file', 'system-item'].includes(kind);
  if (timecodes.every(isPlain)) return [];
  return timecodes.flatMap(linesOfTimecode);
}

function linesOfTimecode(info: TimecodeInfo): string[] {
  const { kind, timecode, rate, packageName, trackName, breaks = [], isExhaustive } = info;
  const namesPackage = kind !== 'material' && packageName;
  const details = commaList([
    namesPackage ? `${TIMECODE_KINDS[kind]} "${packageName}"` : TIMECODE_KINDS[kind],
    trackName && `track "${trackName}"`,
    isExhaustive === false && 'not all read',
  ]);
  const jumps = breaks.map((jump) => `      jumps to ${jump.timecode} at frame ${jump.frame}`);
  return [`    ${timecode} at ${formatRate(rate)}: ${details}`, ...shortened(jumps, '      ')];
}

export function metadataLines(info: MxfInfo): string[] {
  const { comments = [], schemes = [], genericStreams = [], texts = [], unknownSets = [] } = info;
  const streams = genericStreams.map(({ id, mimeType, language }) =>
    commaList([`generic stream ${id}`, mimeType, language]),
  );
  const headerTexts = texts.map(({ text, mimeType, language }) =>
    commaList([`text of ${plural(text.length, 'character')}`, mimeType, language]),
  );
  const fields = descriptiveFieldLines(info.metadata ?? {});
  const schemeNames = commaList(schemes.map(({ label, name }) => name ?? label));
  return [
    ...comments.flatMap(({ name, value }) => fieldLines('comment', `${name}: ${value}`)),
    ...fieldLines('metadata', schemeNames || (fields.length > 0 && 'of no listed scheme')),
    ...fields,
    ...shortened([...streams, ...headerTexts].flatMap((item) => fieldLines('embedded', item))),
    ...describeUnknown(unknownSets).flatMap((text) => fieldLines('unknown', text)),
  ];
}

function descriptiveFieldLines({ Parts: parts = [], ...values }: DescriptiveMetadata): string[] {
  const nameWidth = Math.max(0, ...Object.keys(values).map(({ length }) => length));
  const lineOf = (name: string, value: string): string => `    ${name.padEnd(nameWidth)}  ${value}`;
  return [
    ...Object.entries(values).map(([name, value]) => lineOf(name, `${value as string | number | boolean}`)),
    ...parts.map(({ start, duration }, index) => lineOf(`Part ${index + 1}`, `${start}, lasting ${duration}`)),
  ];
}

function describeUnknown(sets: NonNullable<MxfInfo['unknownSets']>): string[] {
  if (sets.length <= MAX_LISTED) return sets.map(({ key, count }) => `${key}, ${plural(count, 'set')}`);
  const total = sets.reduce((sum, { count }) => sum + count, 0);
  return [`${total} sets of ${sets.length} kinds, which --json lists`];
}

function shortened(lines: string[], indent = '           '): string[] {
  if (lines.length <= MAX_LISTED + 1) return lines;
  return [...lines.slice(0, MAX_LISTED), `${indent}and ${lines.length - MAX_LISTED} more, which --json lists`];
}
