import { writeFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { probe } from 'mxfkit/node';
import { folderWith } from '../support/advice.js';
import { expectClean } from '../support/jobs.js';
import { DPP_FIELDS, DPP_TIMECODE } from '../support/programme.js';
import { TONE } from '../support/tools.js';

const DROP_FRAME_CLIP = `-f lavfi -i color=white:s=320x180:r=30000/1001 ${TONE} -t 0.2 -timecode 01:00:00.15`;

describe('the command that makes a movie fit', () => {
  test.each([
    ['as10', '01:00:00;15'],
    ['ard-zdf-hdf', '01:00:00:25'],
    ['d10', '01:00:00;15'],
  ])('takes ProRes to %s in one step', async (profile, timecode) => {
    const folder = folderWith(`${DROP_FRAME_CLIP} -c:v prores_ks -c:a pcm_s16le a.mov`);
    expect(folder.refusal(`wrap a.mov --profile ${profile} -o x.mxf`)).toMatch(
      /ProRes, not (MPEG-2|AVC); .* 320x180, not/,
    );
    folder.followAdvice('a.mov', `--profile ${profile}`);
    await expectClean(folder.path('x.mxf'), { profile });
    expect(await probe(folder.path('x.mxf'))).toMatchObject({ profile, timecode });
    expect(folder.levels('x.mxf', 0)[0]).toBeGreaterThan(-40);
  });

  test('keeps the caption track beside ProRes', async () => {
    const folder = folderWith();
    folder.sh("printf 'Scenarist_SCC V1.0\\n\\n00:00:00:01\\t9420 9470 c8e5 942f\\n' > a.scc");
    folder.sh('ff -f lavfi -i color=s=320x180:r=30000/1001 -i a.scc -t 0.2 -c:v prores_ks -c:s copy a.mov');
    folder.followAdvice('a.mov', '--profile as10 --captions embedded');
    expect((await probe(folder.path('x.mxf'))).tracks.at(-1).captionServices).toEqual([{ name: 'CC1' }]);
  });

  test('gives up drop frame with the rate', () => {
    const folder = folderWith(`${DROP_FRAME_CLIP} -c:v mpeg2video -c:a pcm_s16le a.mov`);
    expect(folder.followAdvice('a.mov', '--profile ard-zdf-hdf').timecode).toBe('01:00:00:25');
  });

  test('takes ProRes to as11-dpp with no warning', async () => {
    const folder = folderWith(
      `-f lavfi -i color=s=320x180:r=25 -t 0.48 -timecode ${DPP_TIMECODE} -c:v prores_ks a.mov`,
    );
    writeFileSync(folder.path('a.json'), JSON.stringify(DPP_FIELDS));
    const { diagnostics } = folder.followAdvice('a.mov', '--profile as11-dpp --metadata a.json');
    expect(diagnostics.filter(({ severity }) => severity === 'warning')).toEqual([]);
    await expectClean(folder.path('x.mxf'), { profile: 'as11-dpp' });
  });

  test('keeps the shape of a picture that is shown on its side', () => {
    const folder = folderWith(
      '-f lavfi -i color=white:s=320x180:r=25 -t 0.2 -c:v libx264 upright.mov',
      '-i upright.mov -c copy -metadata:s:v rotate=90 a.mov',
    );
    folder.followAdvice('a.mov', '--profile as10');
    const report = folder.sh('ffmpeg -nostdin -i x.mxf -vf cropdetect=round=2 -f null - 2>&1');
    expect(report).toContain('crop=608:1080:');
  });
});
