import { expect, test } from 'vitest';
import * as library from 'mxfkit/node';
import { createFuzzer } from '../fuzz/cases.js';

test('3,000 damaged inputs give a result or an MxfError', async () => {
  const runCase = await createFuzzer(library);
  const findings = [];
  for (let number = 0; number < 3000; number++) await runCase(number).catch(({ message }) => findings.push(message));
  expect(findings).toEqual([]);
}, 300_000);
