import { expect, test } from 'vitest';
import * as library from 'mxfkit/node';
import { createFuzzer } from '../fuzz/cases.js';
import { MIN_CASES, SuccessShares } from '../fuzz/shares.js';

test('damaged inputs give a valid result or an MxfError, and each job succeeds often enough', async () => {
  const runCase = await createFuzzer(library);
  const shares = new SuccessShares();
  const findings = [];
  for (let number = 0; number < MIN_CASES; number++) {
    const outcome = await runCase(number);
    shares.add(outcome);
    findings.push(...outcome.findings);
  }
  expect(findings).toEqual([]);
  expect(shares.shortfalls()).toEqual([]);
}, 600_000);
