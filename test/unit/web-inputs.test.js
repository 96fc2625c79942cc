// What the example page makes of the files that it is given, and of the tracks that are ticked.
import { expect, test } from 'vitest';
import { Inputs, roleOf } from '../../examples/web/site/inputs.js';
import { soundChoicesOf } from '../../examples/web/site/sound-choices.js';
import { fixture } from '../support/streams.js';

test.each([
  ['captions', Buffer.from('\ufeffScenarist_SCC V1.0\r\n', 'utf16le')],
  ['captions', Buffer.from('\ufeffFile Format=MacCaption_MCC V2.0\n')],
  ['metadata', Buffer.from('\n{\n  "MainTitle": "News" }')],
  ['media', fixture('clip.m2v')],
])('a file of %s is known by its content', async (role, bytes) => {
  expect(await roleOf(new File([bytes], 'unnamed'))).toBe(role);
});

test("a choice of a movie's tracks names none of its data, but for the captions where those are taken", () => {
  const kinds = [
    ['video', 'avc'],
    ['audio', 'aac'],
    ['data', 'timecode'],
    ['data', 'timed metadata'],
    ['data', 'CEA-608 captions'],
  ];
  const tracks = kinds.map(([type, codec], index) => ({ number: index + 1, type, codec }));
  const inputs = new Inputs();
  inputs.setMedia([{ info: { format: 'mov', tracks } }]);
  expect(inputs.streamsFor('mp4', false)).toBeUndefined();
  expect(inputs.streamsFor('scc', true)).toEqual([1, 5]);
  inputs.leftOut.add(2);
  expect(inputs.streamsFor('mxf', false)).toEqual([1]);
});

test('mono tracks are heard in pairs, 5.1 also mixed down, and Dolby E never', () => {
  const formats = [{ channels: 1 }, { channels: 1 }, { channels: 2, burstData: 'dolby-e' }, { channels: 6 }];
  const tracks = formats.map((format, index) => ({ number: index + 1, codec: 'pcm', ...format }));
  expect(soundChoicesOf(tracks).map(({ ids, audioMap }) => [ids, audioMap])).toEqual([
    [[1, 2], undefined],
    [[4], undefined],
    [[4], '1+2'],
    [[4], '3+4'],
    [[4], '5+6'],
  ]);
});
