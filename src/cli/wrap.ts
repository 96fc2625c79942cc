import type { Command } from 'commander';
import { wrap, type NodeWrapOptions, type WrapResult } from '../node.js';
import {
  appendToList,
  checksumOption,
  choiceOption,
  inputOf,
  metadataOf,
  metadataOption,
  outputOf,
  outputOption,
  parseNumberList,
  parseSeconds,
  parseWholeNumber,
  POSITION_HELP,
  profileOption,
  refuseRepeatedStandardInput,
  type OutputFlags,
} from './arguments.js';
import { addAudioOptions } from './audio-options.js';
import { runEach } from './each.js';
import { interruptOptions, isLive } from './interrupt.js';
import { runSplitJob, type SplitCallbacks } from './split.js';
import { addRangeOptions, addRunningOptions, runWritingJob } from './writing.js';

const WRAPPINGS = ['frame', 'clip', 'stripe', 'pes', 'fixed-audio', 'splice', 'closed-gop', 'slave', 'unconstrained'];
const EDIT_UNITS = ['frame', 'field'];
const MAPPINGS = ['es', 'pes', 'multiplex'];
const INTERLEAVES = ['timeline', 'source'];
const PREDICTIONS = ['naive', 'strict'];

const EXAMPLES = `
${POSITION_HELP}

Examples:
  mxfkit wrap programme.m2v programme.wav -o programme.mxf
  mxfkit wrap capture.ts --program 3 --audio pcm -o capture.mxf
  mxfkit wrap long.mxf --start 10:00:05:00 --end 10:01:00:00 -o cut.mxf
  mxfkit wrap card/CLIP --each --audio pcm -o wrapped
  mxfkit wrap master.mxf --profile as10 --metadata titles.json -o delivery.mxf
  mxfkit wrap master.mov --captions programme.scc -o delivery.mxf
  mxfkit wrap 00000.MTS 00001.MTS 00002.MTS --join -o take.mxf
  some-tuner | mxfkit wrap - -o live.mxf        (Ctrl-C finishes the file)
  some-tuner | mxfkit wrap - --split 01:00:00 -o news.mxf        (news-001.mxf and so on)`;

export function addWrapCommand(program: Command): void {
  const command = program
    .command('wrap')
    .summary('put streams into an MXF file, or trim or rewrap one')
    .description(
      'Put MPEG video, sound, a transport or program stream, MP4, MOV or MXF into an MXF file, without re-encoding the picture.',
    )
    .argument('<input...>', 'files or URLs, recognised by content; - is standard input')
    .addOption(outputOption('file', 'the MXF file to write; - is standard output'))
    .optionsGroup('Content:')
    .option('--rate <rate>', "frames a second, as 25, 29.97 or 30000/1001 (default: the stream's)")
    .option(
      '--timecode <timecode>',
      "of the first frame, as 10:00:00:00, or with ; for drop frame (default: the stream's)",
    )
    .option('--name <text>', "the clip's name")
    .option('--aspect <ratio>', "the picture's shape, as 16:9 or 4:3 (default: the input's)")
    .option('--afd <code>', 'the active format description, from 0 to 15')
    .option('--language <list>', 'of all sound tracks, or of each, as en or deu,fra', appendToList)
    .option('--captions <source>', 'add a caption track: embedded, or an SCC or MCC file');
  addRangeOptions(command)
    .option('--no-pre-charge', 'hide no frame: widen the range to frames that decode alone')
    .option(
      '--split <length>',
      'start a new file after each length, as 01:00:00, and at each change of format; change: only there',
    )
    .option('--program <number>', 'the programme of a transport stream', parseWholeNumber)
    .option('--streams <list>', 'PIDs, stream ids or track numbers, as 256,0x101', parseNumberList);
  command
    .optionsGroup('Several files:')
    .option('--join', 'put the inputs end to end, not side by side')
    .option('--each', 'wrap each input, or each media file of a folder, into the folder that -o names');
  addAudioOptions(command)
    .optionsGroup('Layout:')
    .addOption(profileOption())
    .addOption(metadataOption())
    .addOption(choiceOption('--wrapping <kind>', 'what one element holds', WRAPPINGS))
    .addOption(choiceOption('--edit-unit <kind>', 'what one edit unit of interlaced video is', EDIT_UNITS))
    .addOption(choiceOption('--mapping <kind>', 'keep PES headers, or the whole multiplex', MAPPINGS))
    .addOption(choiceOption('--interleave <kind>', "sound with its picture, or in the multiplex's order", INTERLEAVES))
    .addOption(choiceOption('--prediction <kind>', 'index flags by picture type, or from macroblocks', PREDICTIONS))
    .option('--kag <bytes>', 'align every element to a multiple of this', parseWholeNumber)
    .option('--partition <seconds>', 'length of a body partition; 0 for one (default: 10)', parseSeconds)
    .option('--system-item', 'put a timecode in every content package')
    .option('--no-system-item', "leave out an MXF input's system item")
    .option('--constant-size', 'pad elements to one size, under a constant index')
    .option('--external-audio', 'write each sound track to an MXF file beside the output');
  addRunningOptions(command).addOption(checksumOption()).addHelpText('after', EXAMPLES).action(runWrap);
}

async function runWrap(
  inputs: string[],
  flags: NodeWrapOptions & OutputFlags & { each?: boolean },
  command: Command,
): Promise<void> {
  const { output, json, quiet, ...options } = flags;
  const optionInputs = [options.metadata, options.captions].filter((input) => typeof input === 'string');
  refuseRepeatedStandardInput([...inputs, ...optionInputs]);
  if (typeof options.captions === 'string') options.captions = inputOf(options.captions);
  options.metadata = metadataOf(options);
  if (flags.each) return runEach(inputs, { ...flags, ...options }, command);
  const interrupt = interruptOptions(inputs.some(isLive));
  const job = (callbacks: SplitCallbacks): Promise<WrapResult> =>
    wrap(inputs.map(inputOf), outputOf(output), { ...options, ...interrupt, ...callbacks });
  if (options.split !== undefined) await runSplitJob(command, { json, quiet }, job);
  else await runWritingJob(command, { output, json, quiet }, (onProgress) => job({ onProgress }));
}
