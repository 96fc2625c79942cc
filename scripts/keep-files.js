// Writes one small file of each form into test/kept/VERSION. Run it once for each release that changes what is written.
import { createHash } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { MemoryTarget, unwrap, VERSION, wrap } from '../dist/node.js';
import { FORMS } from '../test/support/forms.js';

const folder = `test/kept/${VERSION}`;
const contents = {};
mkdirSync(folder, { recursive: true });
for (const [name, [inputs, options]] of Object.entries(FORMS)) {
  const { duration, timecode } = await wrap(inputs, `${folder}/${name}.mxf`, { ...options, reproducible: true });
  const targets = [];
  await unwrap(`${folder}/${name}.mxf`, () => targets[targets.push(new MemoryTarget()) - 1]);
  contents[name] = {
    duration,
    timecode,
    tracks: targets.map(({ bytes }) => createHash('md5').update(bytes).digest('hex')),
  };
}
writeFileSync(`${folder}/contents.json`, `${JSON.stringify(contents, undefined, 2)}\n`);
