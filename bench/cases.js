// What is timed. Every command writes into the folder `out`; the first of each case is the one that ratios refer to.
import { readFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';

const here = (path) => fileURLToPath(new URL(path, import.meta.url));
export const CLIP_COUNT = 200;
export const JOINED_PARTS = 20;

export const CLI = here('../dist/cli.js');
const mxfkit = (options) => [process.execPath, CLI, ...options.split(' ')];
const tool = (command) => command.split(' ');
const ffmpeg = (options) => tool(`ffmpeg -v error ${options}`);
/** FFmpeg 9 reads and writes on separate threads. It is not the one on PATH, which may be any release. */
const FFMPEG_9 = join(process.env.MXFKIT_JUDGES ?? 'MXFKIT_JUDGES', 'ffmpeg');
const ffmpeg9 = (options) => [FFMPEG_9, ...tool(`-v error ${options}`)];
const shell = (line, ...words) => ['sh', '-c', line, ...words];
const loopOf = (program) => [
  ...shell('for clip in clips/*; do "$0" -v error -i "$clip" -c copy "out/${clip#*/}.mxf" || exit; done'),
  program,
];
const partNames = Array.from(
  { length: JOINED_PARTS },
  (_, index) => `parts/part-${String(index + 1).padStart(3, '0')}.mxf`,
);
const gstreamer = (video, parser, sound) =>
  tool(
    `gst-launch-1.0 -q filesrc location=${video} blocksize=1048576 ! ${parser} ! mxfmux name=m ! filesink location=out/x.mxf${sound ? ` filesrc location=${sound} ! wavparse ! m.` : ''}`,
  );

/** The command of the build of mxfkit in a folder. Its file's name differs between releases. */
export function commandIn(folder) {
  const { bin } = JSON.parse(readFileSync(resolve(folder, 'package.json'), 'utf8'));
  return resolve(folder, bin.mxfkit);
}

/** Follows each command of mxfkit with the same call of another build, which may be too old for the job. */
export function withBaseline(benchCase, baselineCli) {
  const rows = Object.entries(benchCase.commands).flatMap(([name, command]) => {
    const row = [name, command];
    const baselineRow = [`${name}, baseline`, command.with(1, baselineCli)];
    return command[1] === CLI ? [row, baselineRow] : [row];
  });
  const baselineNames = rows.map(([name]) => name).filter((name) => !(name in benchCase.commands));
  return {
    ...benchCase,
    commands: Object.fromEntries(rows),
    mayFail: [...baselineNames, ...(benchCase.mayFail ?? [])],
  };
}

export function casesOf({ frames, smallFrames }) {
  return [
    {
      name: 'wrap',
      title: 'Wrap 1080i 4:2:2 MPEG-2 at 50 Mb/s with 24-bit stereo',
      inputs: ['hd.m2v', 'stereo.wav'],
      frames,
      extraRounds: 3,
      commands: {
        mxfkit: mxfkit('wrap hd.m2v stereo.wav -o out/x.mxf -q --kernel wasm'),
        'mxfkit, js kernel': mxfkit('wrap hd.m2v stereo.wav -o out/x.mxf -q --kernel js'),
        GStreamer: gstreamer('hd.m2v', 'mpegvideoparse', 'stereo.wav'),
        FFmpeg: ffmpeg('-i hd.m2v -i stereo.wav -c copy out/x.mxf'),
        bmx: tool('raw2bmx -t op1a -o out/x.mxf --mpeg2lg_422p_hl_1080i hd.m2v --wave stereo.wav'),
        'Node read and write loop': [process.execPath, here('copy-loop.cjs'), 'out/x.bin', 'hd.m2v', 'stereo.wav'],
        cp: tool('cp hd.m2v stereo.wav out'),
      },
    },
    {
      name: 'avc',
      title: 'Wrap long-GOP AVC at 50 Mb/s',
      inputs: ['hd.h264'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.h264 -o out/x.mxf -q'),
        GStreamer: gstreamer('hd.h264', 'h264parse'),
        FFmpeg: ffmpeg('-i hd.h264 -c copy out/x.mxf'),
        bmx: tool('raw2bmx -t op1a -f 25 -o out/x.mxf --avc hd.h264'),
      },
    },
    {
      name: 'ts',
      title: 'Ingest a transport stream of MPEG-2 and layer II sound',
      inputs: ['hd.ts'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.ts -o out/x.mxf -q'),
        'FFmpeg, picture only': ffmpeg('-i hd.ts -an -c copy out/x.mxf'),
      },
    },
    {
      name: 'pcm',
      title: 'Ingest the same transport stream, with its sound decoded to PCM',
      inputs: ['hd.ts'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.ts --audio pcm -o out/x.mxf -q'),
        'FFmpeg 9': ffmpeg9('-i hd.ts -c:v copy -c:a pcm_s24le out/x.mxf'),
      },
    },
    {
      name: 'mov',
      title: 'Wrap a QuickTime file of XDCAM HD422 with 24-bit stereo',
      inputs: ['xdcam.mov'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap xdcam.mov -o out/x.mxf -q'),
        'FFmpeg 9': ffmpeg9('-i xdcam.mov -c copy out/x.mxf'),
      },
    },
    {
      name: 'mp4',
      title: 'Wrap an MP4 file of AVC at 50 Mb/s with AAC',
      inputs: ['avc.mp4'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap avc.mp4 -o out/x.mxf -q'),
        'FFmpeg 9, picture only': ffmpeg9('-i avc.mp4 -an -c copy out/x.mxf'),
      },
    },
    {
      name: 'unwrap',
      title: "Unwrap picture and sound from FFmpeg's file, and validate it",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('unwrap hd.mxf -o out -q'),
        FFmpeg: ffmpeg('-i hd.mxf -map 0:v -c copy out/x.m2v -map 0:a -c copy out/x.wav'),
        bmx: tool('mxf2raw --ess-out out/x hd.mxf'),
        'mxfkit validate': mxfkit('validate hd.mxf -q'),
      },
    },
    {
      name: 'rewrap',
      title: "Rewrap FFmpeg's file",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.mxf -o out/x.mxf -q'),
        FFmpeg: ffmpeg('-i hd.mxf -c copy out/x.mxf'),
        'FFmpeg 9': ffmpeg9('-i hd.mxf -c copy out/x.mxf'),
        bmx: tool('bmxtranswrap -t op1a -o out/x.mxf hd.mxf'),
        cp: tool('cp hd.mxf out'),
      },
    },
    {
      name: 'repair',
      title: 'Repair the same file without its footer',
      inputs: ['unfinished.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('repair unfinished.mxf -o out/x.mxf -q'),
        FFmpeg: ffmpeg('-i unfinished.mxf -c copy out/x.mxf'),
      },
    },
    {
      name: 'small',
      title: `Wrap ${smallFrames} pictures of MPEG-2 at 2 Mb/s`,
      inputs: ['small.m2v'],
      frames: smallFrames,
      commands: {
        mxfkit: mxfkit('wrap small.m2v -o out/x.mxf -q'),
        GStreamer: gstreamer('small.m2v', 'mpegvideoparse'),
        FFmpeg: ffmpeg('-i small.m2v -c copy out/x.mxf'),
      },
    },
    {
      name: 'rdd9',
      title: 'Wrap RDD 9 with eight sound tracks',
      inputs: ['hd.m2v', 'eight.wav'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.m2v eight.wav --profile rdd9 -o out/x.mxf -q'),
        'FFmpeg, one 8-channel track': ffmpeg('-i hd.m2v -i eight.wav -c copy out/x.mxf'),
        bmx: tool('raw2bmx -t rdd9 -o out/x.mxf --mpeg2lg_422p_hl_1080i hd.m2v --wave eight.wav'),
      },
    },
    {
      name: 'as10',
      title: 'Wrap AS-10 with eight sound tracks',
      inputs: ['as10.m2v', 'eight.wav'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap as10.m2v eight.wav --profile as10 -o out/x.mxf -q'),
        bmx: tool(
          'raw2bmx -t as10 --shim-name HIGH_HD_2014 --mpeg-checks -o out/x.mxf --mpeg2lg as10.m2v --wave eight.wav',
        ),
      },
    },
    {
      name: 'captions',
      title: 'Wrap MPEG-2 and stereo, without and with a caption track',
      inputs: ['captioned.m2v', 'stereo.wav', 'captions.scc'],
      frames,
      extraRounds: 3,
      commands: {
        mxfkit: mxfkit('wrap captioned.m2v stereo.wav -o out/x.mxf -q'),
        'mxfkit, embedded': mxfkit('wrap captioned.m2v stereo.wav --captions embedded -o out/x.mxf -q'),
        'mxfkit, SCC': mxfkit('wrap captioned.m2v stereo.wav --captions captions.scc -o out/x.mxf -q'),
      },
    },
    {
      name: 'to-mov',
      title: "Remux FFmpeg's file to QuickTime",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('remux hd.mxf -o out/x.mov -q'),
        'FFmpeg 9': ffmpeg9('-i hd.mxf -c copy out/x.mov'),
      },
    },
    {
      name: 'to-ts',
      title: "Remux FFmpeg's file to a transport stream, with its sound as ST 302",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('remux hd.mxf -o out/x.ts -q'),
        'FFmpeg 9': ffmpeg9('-i hd.mxf -c:v copy -c:a s302m -strict experimental out/x.ts'),
      },
    },
    {
      name: 'join',
      title: `Rewrap a file, and join its ${JOINED_PARTS} parts`,
      inputs: ['own.mxf', 'parts'],
      frames,
      commands: {
        'mxfkit, rewrap': mxfkit('wrap own.mxf -o out/x.mxf -q'),
        'mxfkit, join': mxfkit(`wrap ${partNames.join(' ')} --join -o out/x.mxf -q`),
      },
    },
    {
      name: 'edit',
      title: 'Change the name and timecode of a file in place',
      inputs: ['own.mxf'],
      commands: {
        // The shell's process id makes each run a change.
        mxfkit: shell(
          'exec "$0" "$1" edit own.mxf --name "Take $$" --timecode "10:00:$(($$ % 50 + 10)):00" -q',
          process.execPath,
          CLI,
        ),
      },
    },
    {
      name: 'each',
      title: `Wrap ${CLIP_COUNT} QuickTime clips of two seconds`,
      inputs: ['clips'],
      frames: 50,
      commands: {
        mxfkit: mxfkit('wrap clips --each -o out -q'),
        'A loop of FFmpeg': loopOf('ffmpeg'),
        'A loop of FFmpeg 9': loopOf(FFMPEG_9),
      },
      mayFail: ['A loop of FFmpeg 9'],
    },
    {
      name: 'start',
      title: 'Wrap a small clip',
      inputs: [],
      frames: 36,
      extraRounds: 5,
      commands: {
        mxfkit: [
          ...mxfkit('wrap -o out/x.mxf -q'),
          here('../test/fixtures/clip.m2v'),
          here('../test/fixtures/clip.wav'),
        ],
        'node -e 0': [process.execPath, '-e', '0'],
      },
    },
  ];
}
