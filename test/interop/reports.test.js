import { readFileSync, writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { probe, validate } from 'mxfkit/node';
import { workplace } from '../support/cli.js';
import { testSamples } from '../support/samples.js';
import { picture, shell, TONE } from '../support/tools.js';

const FOLD_HEADING = /^warning: cut\.ts: \d+ notes of the kinds that most captures have:\n/m;
const NUMBER = /\d+(\.\d+)?/g;

test('the routine notes of a capture are folded after its damage, and keep every amount', () => {
  const { run, path } = workplace();
  shell(path('.'), `ff ${picture()} ${TONE} -t 4 -map 0 -map 1 -map 1 -map 1 -map 1 -c:v mpeg2video -c:a mp2 whole.ts`);
  const whole = readFileSync(path('whole.ts'));
  const offsetAt = (share) => 188 * Math.floor((share * whole.length) / 188);
  const beforeLoss = whole.subarray(offsetAt(0.15), offsetAt(0.6));
  const afterLoss = whole.subarray(offsetAt(0.6) + 188, offsetAt(0.9));
  writeFileSync(path('cut.ts'), Buffer.concat([beforeLoss, afterLoss]));

  const { stdout, stderr } = run('wrap cut.ts -o x.mxf --json');
  const [damage, routine] = stderr.split(FOLD_HEADING);
  expect(damage).toMatch(/^warning: .*transport packets are missing/);
  const folded = JSON.parse(stdout).diagnostics.filter(({ message }) => !damage.includes(message));
  expect(folded.length).toBeGreaterThan(8);
  expect(routine.trim().split('\n').length).toBeLessThan(folded.length / 2);
  const amounts = folded.flatMap(({ message }) => message.replace(/, byte \d+/, '').match(NUMBER));
  expect(routine.match(NUMBER)).toEqual(expect.arrayContaining(amounts));
});

testSamples('metadata-guided audio is not taken for PCM:', { folder: 'trouble', pattern: /mga/ }, async (file) => {
  expect((await probe(file)).tracks).toMatchObject([{ codec: 'mga' }]);
  expect(await validate(file)).toMatchObject({ diagnostics: [], unchecked: ['the essence of track 1 (mga)'] });
});
