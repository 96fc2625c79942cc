// The least that Node can do with the same bytes: read each input and write it out.
const { openSync, readSync, writeSync } = require('node:fs');

const [output, ...inputs] = process.argv.slice(2);
const [to, block] = [openSync(output, 'w'), new Uint8Array(2 ** 19)];
for (const input of inputs) {
  const from = openSync(input, 'r');
  for (let count; (count = readSync(from, block)) > 0;) writeSync(to, block, 0, count);
}
