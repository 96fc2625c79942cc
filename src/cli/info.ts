import { Option, type Command } from 'commander';
import {
  listKlv,
  openMxf,
  probe,
  type KlvInfo,
  type MxfFile,
  type MxfInfo,
  type Packet,
  type StreamsInfo,
} from '../node.js';
import { inputOf, kernelOption, type CommonFlags } from './arguments.js';
import { codecName, formatDuration, formatRate, hiddenFrames, trackLine } from './format.js';
import { print, printDiagnostics, printJson } from './terminal.js';

const FORMAT_NAMES = {
  es: 'elementary stream',
  wav: 'WAV',
  ts: 'transport stream',
  ps: 'program stream',
  pes: 'PES packets',
};
const BATCH_LINES = 512;

export function addInfoCommand(program: Command): void {
  program
    .command('info')
    .summary('say what an MXF file or a stream holds')
    .description('Say what an MXF file, or any stream that wrap takes, holds.')
    .argument('<file>', 'a file or URL; - is standard input')
    .addOption(new Option('--frames', 'list each edit unit of an MXF file').conflicts('klv'))
    .option('--klv', 'list every KLV packet of an MXF file, with its name and offset')
    .option('--json', 'print JSON')
    .addOption(kernelOption())
    .action(run);
}

async function run(
  input: string,
  { json, frames, klv, kernel }: CommonFlags & { frames?: boolean; klv?: boolean },
): Promise<void> {
  if (klv) {
    const facts = json && input !== '-' ? await probe(inputOf(input), { kernel }).catch(() => ({})) : {};
    if (json) return printJsonList('klv', listKlv(inputOf(input)), () => facts);
    print([`${'offset'.padStart(12)} ${'length'.padStart(10)}  ${'key'.padEnd(35)}  name`]);
    return printList(listKlv(inputOf(input)), klvLine);
  }
  if (frames) return listFrames(await openMxf(inputOf(input), { kernel }), input, json);
  const info = await probe(inputOf(input), { kernel });
  if (json) printJson(info);
  else print(info.format === 'mxf' ? mxfSummary(input, info) : streamsSummary(input, info));
  printDiagnostics(info.diagnostics);
}

function mxfSummary(input: string, info: MxfInfo): string[] {
  const { pattern, isComplete, truncatedAt, writer, name, duration, editRate, timecode, tracks } = info;
  const state = isComplete
    ? 'complete'
    : truncatedAt === undefined
      ? 'not read to its end'
      : `truncated at byte ${truncatedAt}`;
  const lead = tracks.find(({ type }) => type === 'video') ?? tracks[0];
  const wrappings = [...new Set(tracks.map(({ wrapping }) => `${wrapping} wrapped`))];
  const length = duration === undefined ? `unknown, at ${formatRate(editRate)}` : formatDuration(duration, editRate);
  const rows = {
    name,
    writer: writer && [...new Set([writer.company, writer.product, writer.version])].filter(Boolean).join(' '),
    duration: [length, ...(lead ? hiddenFrames(lead) : [])].join(', '),
    timecode,
  };
  return [
    `${input}: ${[`MXF ${pattern}`, ...wrappings, state].join(', ')}`,
    ...Object.entries(rows).flatMap(([label, text]) => (text ? `  ${label.padEnd(8)} ${text}` : [])),
    ...tracks.map((track) => trackLine(track) + (track.locator ? `, in ${track.locator}` : '')),
  ];
}

function streamsSummary(input: string, { format, editRate, tracks, programs }: StreamsInfo): string[] {
  const title = `${input}: ${FORMAT_NAMES[format]}${editRate ? `, ${formatRate(editRate)} frames a second` : ''}`;
  if (!programs) return [title, ...tracks.map(trackLine)];
  const lines = programs.flatMap(({ number, streams }) => [
    ...(format === 'ts' ? [`  programme ${number}`] : []),
    ...streams.map(({ id, type, codec, language, scrambled }) => {
      const facts = [codecName(codec), language, scrambled && 'scrambled', type === 'sections' && 'not carried'];
      return `    stream ${`${id} (0x${id.toString(16)})`.padEnd(14)} ${type.padEnd(8)} ${facts.filter(Boolean).join(', ')}`;
    }),
  ]);
  return [title, ...lines];
}

interface FrameRow extends Pick<Packet, 'frame' | 'storedFrame' | 'pictureType' | 'extra' | 'offset'> {
  timecode: string;
  isKey: boolean;
  size: number;
}

async function listFrames(file: MxfFile, input: string, json: boolean | undefined): Promise<void> {
  async function* rows(): AsyncGenerator<FrameRow> {
    for await (const packet of (file.videoTracks[0] ?? file.tracks[0])?.packets({ includeEmpty: true }) ?? []) {
      const { frame, storedFrame, pictureType, extra, offset, type, data } = packet;
      yield {
        storedFrame,
        frame,
        timecode: file.timecodeAt(frame),
        pictureType,
        isKey: type === 'key',
        size: data.length,
        offset,
        extra,
      };
    }
  }
  if (json) await printJsonList('frames', rows(), () => file.toJSON());
  else {
    print([...mxfSummary(input, file.toJSON()), '', '  stored    shown  timecode     type        size       offset']);
    await printList(rows(), frameLine);
  }
  printDiagnostics(file.diagnostics);
  await file.close();
}

function frameLine({ storedFrame, frame, timecode, pictureType, isKey, size, offset, extra }: FrameRow): string {
  const type = size === 0 ? 'empty' : `${pictureType ?? '-'}${isKey ? ' key' : ''}`;
  const pad = (number: number, width: number): string => String(number).padStart(width);
  return `${pad(storedFrame, 8)} ${pad(frame, 8)}  ${timecode}  ${type.padEnd(5)} ${pad(size, 10)} ${pad(offset, 12)}${extra ? `  ${extra}` : ''}`;
}

function klvLine({ offset, length, key, kind, name, detail }: KlvInfo): string {
  const indent = kind === 'partition' || kind === 'rip' ? '' : '  ';
  return `${String(offset).padStart(12)} ${String(length).padStart(10)}  ${key}  ${indent}${name}${detail ? `: ${detail}` : ''}`;
}

/** Prints as it goes, so that a list of any length takes the same memory. */
async function printList<T>(items: AsyncIterable<T>, lineOf: (item: T) => string): Promise<void> {
  const lines: string[] = [];
  try {
    for await (const item of items) if (lines.push(lineOf(item)) === BATCH_LINES) print(lines.splice(0));
  } finally {
    print(lines);
  }
}

/** One JSON object: the list, then the facts, which reading the list may have added to. */
async function printJsonList(name: string, items: AsyncIterable<unknown>, facts: () => object): Promise<void> {
  let count = 0;
  print(['{', `  "${name}": [`]);
  try {
    await printList(items, (item) => `   ${count++ > 0 ? ',' : ' '}${JSON.stringify(item)}`);
  } finally {
    const rest = JSON.stringify(facts(), undefined, 2).split('\n').slice(1);
    print(rest.length > 0 ? ['  ],', ...rest] : ['  ]', '}']);
  }
}
