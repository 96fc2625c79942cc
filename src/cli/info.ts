import { Option, type Command } from 'commander';
import { listKlv, openMxf, probe, type MxfInfo, type ProbeOptions, type StreamsInfo } from '../node.js';
import {
  checksumOption,
  inputOf,
  invalidArgument,
  kernelOption,
  refuseRepeatedStandardInput,
  STANDARD_STREAM,
  type PrintFlags,
} from './arguments.js';
import { printDiagnostics, reportUnreadable } from './diagnostics.js';
import { FRAME_HEADING, frameLine, framesOf, KLV_HEADING, klvLine } from './info-listings.js';
import { mxfSummary, streamsSummary } from './info-summary.js';
import { inputName } from './locations.js';
import { print, printJson, printJsonList, printList } from './terminal.js';
import { translateResult } from './translate.js';

interface InfoFlags extends PrintFlags, Pick<ProbeOptions, 'kernel' | 'checksum'> {
  frames?: boolean;
  klv?: boolean;
}

export function addInfoCommand(program: Command): void {
  program
    .command('info')
    .summary('say what an MXF file or a stream holds')
    .description('Say what an MXF file, or any stream that wrap takes, holds.')
    .argument('<file...>', 'files or URLs; - is standard input')
    .addOption(new Option('--frames', 'list each edit unit of an MXF file').conflicts('klv'))
    .option('--klv', 'list every KLV packet of an MXF file, with its name and offset')
    .addOption(checksumOption().conflicts(['frames', 'klv']))
    .option('--json', 'print JSON; for several files, a list')
    .addOption(kernelOption())
    .action(runInfo);
}

async function runInfo(inputs: string[], flags: InfoFlags, command: Command): Promise<void> {
  refuseRepeatedStandardInput(inputs);
  if (inputs.length === 1) return printInfo(inputs[0], flags, command);
  if (flags.json) return printJsonOfSeveral(inputs, flags, command);
  for (const [index, input] of inputs.entries()) {
    if (index > 0) print(['']);
    // The other forms begin with the file's name.
    if (flags.klv) print([`${inputName(input)}:`]);
    await printInfo(input, flags, command).catch((error) => reportUnreadable(error, command));
  }
}

async function printJsonOfSeveral(inputs: string[], flags: InfoFlags, command: Command): Promise<void> {
  if (flags.frames || flags.klv) throw invalidArgument('With --json, --frames and --klv take one file at a time.');
  const reports: object[] = [];
  for (const file of inputs) {
    try {
      const info = await probeInput(file, flags, command);
      printDiagnostics(info.diagnostics);
      reports.push({ file: inputName(file), ...info });
    } catch (error) {
      reports.push({ file: inputName(file), diagnostics: [reportUnreadable(error, command)] });
    }
  }
  printJson(reports);
}

function printInfo(input: string, flags: InfoFlags, command: Command): Promise<void> {
  if (flags.klv) return printKlvPackets(input, flags, command);
  if (flags.frames) return printFrames(input, flags, command);
  return printSummary(input, flags, command);
}

async function probeInput(
  input: string,
  { kernel, checksum }: InfoFlags,
  command: Command,
): Promise<MxfInfo | StreamsInfo> {
  return translateResult(await probe(inputOf(input), { kernel, checksum }), command);
}

async function printSummary(input: string, flags: InfoFlags, command: Command): Promise<void> {
  const info = await probeInput(input, flags, command);
  if (flags.json) printJson(info);
  else if (info.format === 'mxf') print(mxfSummary(inputName(input), info));
  else print(streamsSummary(inputName(input), info));
  printDiagnostics(info.diagnostics);
}

async function printFrames(input: string, { json, kernel }: InfoFlags, command: Command): Promise<void> {
  const file = await openMxf(inputOf(input), { kernel });
  // Reading the frames can add diagnostics, and gives a forward-only input its duration.
  const currentInfo = (): MxfInfo => translateResult(file.toJSON(), command);
  if (json) {
    await printJsonList('frames', framesOf(file), currentInfo);
  } else {
    print([...mxfSummary(inputName(input), currentInfo()), '', FRAME_HEADING]);
    await printList(framesOf(file), frameLine);
  }
  printDiagnostics(currentInfo().diagnostics);
  await file.close();
}

async function printKlvPackets(input: string, flags: InfoFlags, command: Command): Promise<void> {
  if (flags.json) {
    const info = await probeIfPossible(input, flags, command);
    await printJsonList('klv', listKlv(inputOf(input)), () => info);
  } else {
    print([KLV_HEADING]);
    await printList(listKlv(inputOf(input)), klvLine);
  }
}

/** Standard input can be read only once, and a file too damaged to open may still have packets to list. */
async function probeIfPossible(input: string, flags: InfoFlags, command: Command): Promise<object> {
  if (input === STANDARD_STREAM) return {};
  try {
    return await probeInput(input, flags, command);
  } catch {
    return {};
  }
}
