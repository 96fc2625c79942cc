// The example page counts timecodes itself, for inputs that are not MXF too.
import { openMxf } from 'mxfkit';
import { expect, test } from 'vitest';
import { Timeline } from '../../examples/web/site/timeline.js';
import { wrapped } from '../support/jobs.js';
import { mpeg2 } from '../support/streams.js';

test.each([
  ['25', '23:59:00:00'],
  ['23.976', '00:59:59:23'],
  ['29.97', '09:58:59;20'],
  ['59.94', '23:58:59;50'],
])("at %s from %s the page's timecodes are the library's, and lead back to their frames", async (rate, timecode) => {
  const file = await openMxf((await wrapped(mpeg2(['IP']), { rate, timecode })).file);
  const { editRate } = file;
  const timeline = new Timeline({ editRate, timecode, duration: 8000 });
  const frames = Array.from({ length: 8100 }, (_, index) => index - 100);
  const timecodes = frames.map((frame) => timeline.timecodeAt(frame));
  expect(timecodes).toEqual(frames.map((frame) => file.timecodeAt(frame)));
  expect(timecodes.map((text) => timeline.frameOf({ timecode: text, editRate }, 0))).toEqual(frames);
});

test('a timecode that a break repeats is the nearest of its frames', () => {
  const editRate = { numerator: 25, denominator: 1 };
  const breaks = [{ frame: 100, timecode: '10:00:00:00' }];
  const timeline = new Timeline({ editRate, timecode: '10:00:00:00', duration: 200, breaks });
  const result = { timecode: '10:00:01:00', editRate };
  expect(timeline.timecodeAt(125)).toBe('10:00:01:00');
  expect([timeline.frameOf(result, 30), timeline.frameOf(result, 130)]).toEqual([25, 125]);
});
