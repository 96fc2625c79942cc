// The least that Node can do with the same bytes: read each input and write it out.
const { openSync, readSync, writeSync } = require('node:fs');

const [output, ...inputs] = process.argv.slice(2);
const to = openSync(output, 'w');
// 512 KiB that start on a page. Some processors copy three times more slowly into a buffer that does not.
const block = new Uint8Array(new WebAssembly.Memory({ initial: 8 }).buffer);
for (const input of inputs) {
  const from = openSync(input, 'r');
  for (let count; (count = readSync(from, block)) > 0;) writeSync(to, block, 0, count);
}
