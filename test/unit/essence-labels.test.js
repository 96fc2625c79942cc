import { expect, test } from 'vitest';
import { identifyEssence } from '../../src/formats/mxf/mappings/essence.ts';

const PCM_SOUND = {
  kind: 'SoundDescriptor',
  SoundEssenceCoding: '060e2b340401010a0402020101000000',
  AudioSamplingRate: { numerator: 48000, denominator: 1 },
  ChannelCount: 2,
  QuantizationBits: 24,
};

test.each([
  ['mga', '060e2b340401010d0d01030102250200'],
  ['iab', '060e2b340401010d0d010301021d0101'],
  ['pcm', '060e2b34040101010d01030102060200'],
])('sound with a PCM coding label is %s in the container %s', (codec, EssenceContainer) => {
  const essence = identifyEssence('audio', { ...PCM_SOUND, EssenceContainer });
  expect(essence).toMatchObject({ codec, wrapping: 'clip' });
  expect(essence.pcm !== undefined).toBe(codec === 'pcm');
});
