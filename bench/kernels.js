// Times each kernel routine against its JS fallback, on a block of the size that a job gives it.
import { closeSync, openSync, readSync } from 'node:fs';
import { loadKernel } from '../build/kernels.js';
import { median } from './measure.js';
import { printTable } from './tables.js';

const BLOCK_SIZE = 2 ** 19;
const PACKET_SIZE = 188;
/** Blocks are read from well inside each file, and from the start of a transport packet. */
const BLOCK_OFFSET = PACKET_SIZE * 2 ** 14;
const VIDEO_PID = 0x100;
const NULL_PID = 0x1fff;
/** The samples of one frame at 25 Hz, and their layout in 24-bit stereo. */
const FRAME_SAMPLES = 1920;
const SAMPLE_SIZE = 3;
const STEREO_STRIDE = 2 * SAMPLE_SIZE;
const ROUNDS = 15;
const ROUND_MILLISECONDS = 20;
const CALLS_PER_CLOCK_READING = 20;

// The packing operations of src/kernel/tables.ts.
const PACK_KEY_AND_LENGTH = 0;
const PACK_FILL = 3;
const PACK_CHANNEL = 4;

function allocate({ heap }) {
  return heap.allocate(2 * BLOCK_SIZE).address;
}

function loadBlock(kernel, path) {
  const address = allocate(kernel);
  const block = kernel.heap.view(address, BLOCK_SIZE + PACKET_SIZE);
  const file = openSync(path, 'r');
  readSync(file, block, 0, block.length, BLOCK_OFFSET);
  closeSync(file);
  return address;
}

function startCodeScan(kernel, block) {
  const codes = allocate(kernel);
  return () => kernel.scanStartCodes(block, block + BLOCK_SIZE, codes);
}

function headerScan(kernel, headerScanner, block) {
  const codes = allocate(kernel);
  const records = allocate(kernel);
  const count = kernel.scanStartCodes(block, block + BLOCK_SIZE, codes);
  return () => headerScanner(codes, count, records);
}

function packetStripping(kernel, block) {
  const { heap } = kernel;
  const routes = allocate(kernel);
  const assembler = allocate(kernel);
  const output = allocate(kernel);
  const end = block + BLOCK_SIZE;
  heap.words[(routes >> 2) + VIDEO_PID] = assembler;
  return () => {
    // Each packet that the kernel leaves to its caller is skipped.
    for (let at = block; at < end; at += PACKET_SIZE) {
      const continuityCounter = heap.bytes[at + 3] & 0x0f;
      heap.words.set([output, continuityCounter, BLOCK_SIZE], assembler >> 2);
      at = kernel.stripPackets(at, end, PACKET_SIZE, routes);
    }
  };
}

/** Packs what RDD 9 asks for at 25 Hz: for each of eight 24-bit channels a key, the samples and fill. */
function klvPacking(kernel, block) {
  const channels = 8;
  const valueSize = FRAME_SAMPLES * SAMPLE_SIZE;
  const fillSize = 364;
  const channelParams = SAMPLE_SIZE | ((channels * SAMPLE_SIZE) << 8);
  const steps = [];
  for (let channel = 0; channel < channels; channel++) {
    steps.push([PACK_KEY_AND_LENGTH, block, valueSize, 4]);
    steps.push([PACK_CHANNEL, block + channel * SAMPLE_SIZE, valueSize, channelParams]);
    steps.push([PACK_FILL, block, fillSize, 0]);
  }
  const table = allocate(kernel);
  const output = allocate(kernel);
  kernel.heap.words.set(steps.flat(), table >> 2);
  return () => kernel.packKlv(table, steps.length, output);
}

/** Takes one frame of stereo at 25 Hz from 16 to 24 bits. An integer sample's encoding is its size. */
function sampleConversion(kernel, block) {
  const runs = allocate(kernel);
  const output = allocate(kernel);
  const source = [block, 2, 2];
  const target = [output, 3, 3];
  kernel.heap.words.set([...source, ...target], runs >> 2);
  return () => kernel.convertSamples(runs, runs + 4 * source.length, 2 * FRAME_SAMPLES);
}

/** One frame of 24-bit stereo that has no burst, so all of one channel is searched. */
function burstSearch(kernel) {
  const silence = allocate(kernel);
  return () => kernel.findBurstSync(silence, STEREO_STRIDE, SAMPLE_SIZE, FRAME_SAMPLES);
}

/** Takes eight 24-bit channels out of one frame of D-10's sound. */
function subframeUnpacking(kernel, block) {
  const channels = 8;
  const output = allocate(kernel);
  return () => kernel.unpackSubframes(block, FRAME_SAMPLES, output, SAMPLE_SIZE | (channels << 8));
}

/** Packs one frame of 24-bit stereo as ST 302. */
function aes3Packing(kernel, block) {
  const packedPairSize = 7;
  const pair = allocate(kernel);
  const output = allocate(kernel);
  const status = allocate(kernel);
  const channels = [block, STEREO_STRIDE, block + SAMPLE_SIZE, STEREO_STRIDE];
  kernel.heap.words.set([...channels, SAMPLE_SIZE, output, packedPairSize, status, 0], pair >> 2);
  return () => kernel.packAes3(pair, FRAME_SAMPLES);
}

/** Spreads the packets of a picture, of its sound and of padding over one frame of a 55 Mb/s stream. */
function transportPacking(kernel, block) {
  const quotas = { video: 1360, audio: 74, padding: 28 };
  const slotCount = quotas.video + quotas.audio + quotas.padding;
  const parts = allocate(kernel);
  const senders = allocate(kernel);
  const output = allocate(kernel);
  const part = [block, BLOCK_SIZE, 0, 0];
  const sender = (pid, firstPart, quota) => [pid, 0, firstPart, quota, 0, 0, 0];
  const partWords = [...part, ...part];
  const senderWords = [
    ...sender(VIDEO_PID, parts, quotas.video),
    ...sender(VIDEO_PID + 1, parts + 4 * part.length, quotas.audio),
    ...sender(NULL_PID, 0, quotas.padding),
  ];
  return () => {
    kernel.heap.words.set(partWords, parts >> 2);
    kernel.heap.words.set(senderWords, senders >> 2);
    kernel.packTransport(senders, Object.keys(quotas).length, slotCount, output);
  };
}

/** A call of each routine, under the routine's name. */
function routinesOf(kernel, make) {
  const mpeg2 = loadBlock(kernel, make('hd.m2v'));
  const avc = loadBlock(kernel, make('hd.h264'));
  const hevc = loadBlock(kernel, make('hd.hevc'));
  const transport = loadBlock(kernel, make('hd.ts'));
  return {
    scanStartCodes: startCodeScan(kernel, mpeg2),
    extractMpeg2: headerScan(kernel, kernel.extractMpeg2, mpeg2),
    extractMpeg4: headerScan(kernel, kernel.extractMpeg4, mpeg2),
    extractAvc: headerScan(kernel, kernel.extractAvc, avc),
    extractHevc: headerScan(kernel, kernel.extractHevc, hevc),
    stripPackets: packetStripping(kernel, transport),
    packTransport: transportPacking(kernel, mpeg2),
    packKlv: klvPacking(kernel, mpeg2),
    convertSamples: sampleConversion(kernel, mpeg2),
    findBurstSync: burstSearch(kernel),
    unpackSubframes: subframeUnpacking(kernel, mpeg2),
    packAes3: aes3Packing(kernel, mpeg2),
  };
}

function microsecondsPerCall(routine) {
  let calls = 0;
  const start = performance.now();
  while (performance.now() - start < ROUND_MILLISECONDS) {
    for (let call = 0; call < CALLS_PER_CLOCK_READING; call++) routine();
    calls += CALLS_PER_CLOCK_READING;
  }
  return (1000 * (performance.now() - start)) / calls;
}

export function measureKernels({ make }) {
  const kernel = loadKernel('wasm');
  const wasm = routinesOf(kernel, make);
  const js = routinesOf(loadKernel('js'), make);
  const untimed = Object.keys(kernel).filter((name) => typeof kernel[name] === 'function' && !(name in wasm));
  if (untimed.length > 0) throw new Error(`bench/kernels.js has no call of ${untimed.join(', ')}.`);

  const rows = Object.keys(wasm).map((name) => {
    // The kernels take turns, so that a change in the machine's load affects both alike.
    const wasmTimes = [];
    const jsTimes = [];
    for (let round = 0; round < ROUNDS; round++) {
      wasmTimes.push(microsecondsPerCall(wasm[name]));
      jsTimes.push(microsecondsPerCall(js[name]));
    }
    const wasmTime = median(wasmTimes);
    const jsTime = median(jsTimes);
    return [`\`${name}\``, `${wasmTime.toFixed(2)} µs`, `${jsTime.toFixed(2)} µs`, (jsTime / wasmTime).toFixed(1)];
  });
  printTable('Kernel routines, for one call', ['Routine', 'wasm', 'js', 'Ratio'], rows);
}
