// What is timed. Every command writes into the folder `out`; the first of each case is the one that ratios refer to.
import { bareLoop, CLI, FFMPEG_9, ffmpegs, gstreamer, here, library, mxfkit, shell, tool } from './programs.js';

export const CLIP_COUNT = 200;
export const JOINED_PARTS = 20;
/** The name of the row that no job can beat. */
export const LIMIT = 'Bare loop';

const loopOf = (program) => [
  ...shell('for clip in clips/*; do "$0" -v error -i "$clip" -c copy "out/${clip#*/}.mxf" || exit; done'),
  program,
];
const partNames = Array.from(
  { length: JOINED_PARTS },
  (_, index) => `parts/part-${String(index + 1).padStart(3, '0')}.mxf`,
);

const TO_MXF = 'mxfmux name=m ! filesink location=out/x.mxf';
/** GStreamer's queues are bounded by time and by count as well, which stalls a demuxer whose streams lie apart. */
const QUEUE = 'queue max-size-time=0 max-size-buffers=0 max-size-bytes=50000000';
const MPEG_2 = `d. ! video/mpeg ! ${QUEUE} ! mpegvideoparse`;
const PCM = `d. ! audio/x-raw ! ${QUEUE}`;
const LAYER_II = `d. ! audio/mpeg ! ${QUEUE} ! mpegaudioparse`;
const DECODED_LAYER_II = `${LAYER_II} ! mpg123audiodec ! audioconvert dithering=none ! audio/x-raw,format=S24LE`;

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

/** The jobs that are raced against every peer that can do them, and against the limit. */
function races(frames) {
  return [
    {
      name: 'wrap',
      title: 'Wrap 1080i 4:2:2 MPEG-2 at 50 Mb/s with 24-bit stereo',
      inputs: ['hd.m2v', 'stereo.wav'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.m2v stereo.wav -o out/x.mxf -q --kernel wasm'),
        'mxfkit, as a library': library('wrap', ['hd.m2v', 'stereo.wav'], 'out/x.mxf'),
        'mxfkit, js kernel': mxfkit('wrap hd.m2v stereo.wav -o out/x.mxf -q --kernel js'),
        ...ffmpegs('-i hd.m2v -i stereo.wav -c copy out/x.mxf'),
        GStreamer: gstreamer('hd.m2v', `mpegvideoparse ! ${TO_MXF} filesrc location=stereo.wav ! wavparse ! m.`),
        bmx: tool('raw2bmx -t op1a -o out/x.mxf --mpeg2lg_422p_hl_1080i hd.m2v --wave stereo.wav'),
        cp: tool('cp hd.m2v stereo.wav out'),
        [LIMIT]: bareLoop('hd.m2v', 'stereo.wav'),
      },
    },
    {
      name: 'avc',
      title: 'Wrap long-GOP AVC, and HEVC, at 50 Mb/s',
      inputs: ['hd.h264', 'hd.hevc'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.h264 -o out/x.mxf -q'),
        'mxfkit, HEVC': mxfkit('wrap hd.hevc -o out/x.mxf -q'),
        ...ffmpegs('-i hd.h264 -c copy out/x.mxf'),
        GStreamer: gstreamer('hd.h264', `h264parse ! ${TO_MXF}`),
        bmx: tool('raw2bmx -t op1a -f 25 -o out/x.mxf --avc hd.h264'),
        [LIMIT]: bareLoop('hd.h264'),
      },
    },
    {
      name: 'ts',
      title: 'Ingest a transport stream of MPEG-2 and layer II sound',
      inputs: ['hd.ts'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.ts -o out/x.mxf -q'),
        ...ffmpegs('-i hd.ts -an -c copy out/x.mxf', 'picture only'),
        'GStreamer, picture only': gstreamer('hd.ts', `tsdemux name=d ${MPEG_2} ! ${TO_MXF}`),
        [LIMIT]: bareLoop('hd.ts'),
      },
    },
    {
      name: 'pcm',
      title: 'Ingest the same transport stream, with its sound decoded to PCM',
      inputs: ['hd.ts'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.ts --audio pcm -o out/x.mxf -q'),
        ...ffmpegs('-i hd.ts -c:v copy -c:a pcm_s24le out/x.mxf'),
        GStreamer: gstreamer('hd.ts', `tsdemux name=d ${MPEG_2} ! ${TO_MXF} ${DECODED_LAYER_II} ! m.`),
        [LIMIT]: bareLoop('hd.ts'),
      },
    },
    {
      name: 'mov',
      title: 'Wrap a QuickTime file of XDCAM HD422 with 24-bit stereo',
      inputs: ['xdcam.mov'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap xdcam.mov -o out/x.mxf -q'),
        ...ffmpegs('-i xdcam.mov -c copy out/x.mxf'),
        GStreamer: gstreamer('xdcam.mov', `qtdemux name=d ${MPEG_2} ! ${TO_MXF} ${PCM} ! m.`),
        [LIMIT]: bareLoop('xdcam.mov'),
      },
    },
    {
      name: 'rewrap',
      title: "Rewrap FFmpeg's file",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.mxf -o out/x.mxf -q'),
        ...ffmpegs('-i hd.mxf -c copy out/x.mxf'),
        GStreamer: gstreamer('hd.mxf', `mxfdemux name=d ${MPEG_2} ! ${TO_MXF} ${PCM} ! m.`),
        bmx: tool('bmxtranswrap -t op1a -o out/x.mxf hd.mxf'),
        [LIMIT]: bareLoop('hd.mxf'),
      },
    },
    {
      name: 'unwrap',
      title: "Unwrap picture and sound from FFmpeg's file, and validate it",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('unwrap hd.mxf -o out -q'),
        'mxfkit validate': mxfkit('validate hd.mxf -q'),
        ...ffmpegs('-i hd.mxf -map 0:v -c copy out/x.m2v -map 0:a -c copy out/x.wav'),
        GStreamer: gstreamer(
          'hd.mxf',
          `mxfdemux name=d d. ! video/mpeg ! ${QUEUE} ! filesink location=out/x.m2v ${PCM} ! wavenc ! filesink location=out/x.wav`,
        ),
        bmx: tool('mxf2raw --ess-out out/x hd.mxf'),
        [LIMIT]: bareLoop('hd.mxf'),
      },
    },
    {
      // GStreamer's QuickTime muxer takes no MPEG-2.
      name: 'to-mov',
      title: "Remux FFmpeg's file to QuickTime",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('remux hd.mxf -o out/x.mov -q'),
        ...ffmpegs('-i hd.mxf -c copy out/x.mov'),
        [LIMIT]: bareLoop('hd.mxf'),
      },
    },
    {
      name: 'to-ts',
      title: "Remux FFmpeg's file to a transport stream, with its sound as ST 302",
      inputs: ['hd.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('remux hd.mxf -o out/x.ts -q'),
        ...ffmpegs('-i hd.mxf -c:v copy -c:a s302m -strict experimental out/x.ts'),
        'GStreamer, picture only': gstreamer(
          'hd.mxf',
          `mxfdemux name=d ${MPEG_2} ! mpegtsmux alignment=5000 ! filesink location=out/x.ts`,
        ),
        [LIMIT]: bareLoop('hd.mxf'),
      },
    },
  ];
}

export function casesOf({ frames, smallFrames }) {
  return [
    ...races(frames),
    {
      name: 'mp4',
      title: 'Wrap an MP4 file of AVC at 50 Mb/s with AAC',
      inputs: ['avc.mp4'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap avc.mp4 -o out/x.mxf -q'),
        ...ffmpegs('-i avc.mp4 -an -c copy out/x.mxf', 'picture only'),
      },
    },
    {
      name: 'repair',
      title: "Repair FFmpeg's file without its footer",
      inputs: ['unfinished.mxf'],
      frames,
      commands: {
        mxfkit: mxfkit('repair unfinished.mxf -o out/x.mxf -q'),
        ...ffmpegs('-i unfinished.mxf -c copy out/x.mxf'),
      },
    },
    {
      name: 'small',
      title: `Wrap ${smallFrames} pictures of MPEG-2 at 2 Mb/s`,
      inputs: ['small.m2v'],
      frames: smallFrames,
      commands: {
        mxfkit: mxfkit('wrap small.m2v -o out/x.mxf -q'),
        ...ffmpegs('-i small.m2v -c copy out/x.mxf'),
        GStreamer: gstreamer('small.m2v', `mpegvideoparse ! ${TO_MXF}`),
      },
    },
    {
      name: 'rdd9',
      title: 'Wrap RDD 9 with eight sound tracks',
      inputs: ['hd.m2v', 'eight.wav'],
      frames,
      commands: {
        mxfkit: mxfkit('wrap hd.m2v eight.wav --profile rdd9 -o out/x.mxf -q'),
        ...ffmpegs('-i hd.m2v -i eight.wav -c copy out/x.mxf', 'one 8-channel track'),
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
