// node bench/bare-loop.js OUTPUT INPUT...
// The limit for any job: one thread reads the inputs into a ring of blocks, and another writes them, with no work between.
import { openSync, readSync, writeSync } from 'node:fs';
import { isMainThread, Worker, workerData } from 'node:worker_threads';

const BLOCK_SIZE = 2 ** 20;
const BLOCK_COUNT = 8;
const WASM_PAGE_SIZE = 2 ** 16;
// The words that both threads see: how many blocks have been read and written, and then each block's length.
const READ = 0;
const WRITTEN = 1;
const LENGTHS = 2;

const blockOf = (ring, index) => new Uint8Array(ring, (index % BLOCK_COUNT) * BLOCK_SIZE, BLOCK_SIZE);
const lengthWordOf = (index) => LENGTHS + (index % BLOCK_COUNT);

function waitWhile(words, counter, value) {
  while (Atomics.load(words, counter) === value) Atomics.wait(words, counter, value);
}

function countOne(words, counter) {
  Atomics.add(words, counter, 1);
  Atomics.notify(words, counter);
}

function readAll([output, ...inputs]) {
  // WebAssembly's memory starts on a page. Some processors copy three times more slowly into a buffer that does not.
  const pages = (BLOCK_COUNT * BLOCK_SIZE) / WASM_PAGE_SIZE;
  const ring = new WebAssembly.Memory({ initial: pages, maximum: pages, shared: true }).buffer;
  const words = new Int32Array(new SharedArrayBuffer(Int32Array.BYTES_PER_ELEMENT * (LENGTHS + BLOCK_COUNT)));
  new Worker(new URL(import.meta.url), { workerData: { ring, words, output } });

  const files = inputs.map((input) => openSync(input, 'r'));
  const readNext = (block) => {
    for (; files.length > 0; files.shift()) {
      const length = readSync(files[0], block);
      if (length > 0) return length;
    }
    return 0;
  };
  for (let index = 0, length = 1; length > 0; index++) {
    // The reader sleeps while the ring is full.
    waitWhile(words, WRITTEN, index - BLOCK_COUNT);
    length = readNext(blockOf(ring, index));
    words[lengthWordOf(index)] = length;
    countOne(words, READ);
  }
}

/** A block of no length is the end. */
function writeAll({ ring, words, output }) {
  const file = openSync(output, 'w');
  for (let index = 0; ; index++) {
    waitWhile(words, READ, index);
    const length = words[lengthWordOf(index)];
    if (length === 0) return;
    writeSync(file, blockOf(ring, index), 0, length);
    countOne(words, WRITTEN);
  }
}

if (isMainThread) readAll(process.argv.slice(2));
else writeAll(workerData);
