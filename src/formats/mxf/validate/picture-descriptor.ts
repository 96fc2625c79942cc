import { roundUp } from '../../../core/bytes.js';
import { formatRatio, ratioValue } from '../../../core/rational.js';
import type { EssenceTrack } from '../demux/packages.js';
import { identifyEssence } from '../mappings/essence.js';
import type { StreamStatistics } from '../mappings/stream-statistics.js';
import { fieldsPerHeight, flattened } from '../mappings/track-info.js';
import { videoProperties } from '../mappings/video.js';
import { itemOf } from '../metadata/labels.js';
import type { PropertyName } from '../metadata/model.js';
import type { Findings } from './findings.js';

/** Flags that may be false of any stream, and true only where they hold throughout. */
// prettier-ignore
const PROMISES: PropertyName[] = [
  'SingleSequence', 'ConstantBPictures', 'LowDelay', 'ClosedGOP', 'IdenticalGOP', 'MPEG4SingleSequence',
  'MPEG4ConstantBVOPs', 'MPEG4LowDelay', 'MPEG4ClosedGOV', 'MPEG4IdenticalGOV', 'AVCClosedGOP',
];
/** Writers differ on what these mean for a stream's first and last group, and no reader depends on them. */
const LOOSE: PropertyName[] = [
  'SingleSequence',
  'ConstantBPictures',
  'IdenticalGOP',
  'MPEG4ConstantBVOPs',
  'MPEG4IdenticalGOV',
  'AVCClosedGOP',
];
const CEILINGS: PropertyName[] = [
  'MaxGOP',
  'MaxBPictureCount',
  'MPEG4MaxGOV',
  'MPEG4BVOPCount',
  'AVCMaxGOP',
  'AVCMaxBPictureCount',
];
const IDENTITIES: PropertyName[] = ['ProfileAndLevel', 'MPEG4ProfileAndLevel', 'AVCProfile'];
const SAMPLING: PropertyName[] = ['ComponentDepth', 'HorizontalSubsampling', 'VerticalSubsampling'];
const COLOUR: PropertyName[] = ['ColorPrimaries', 'CodingEquations'];

/** Holds a picture descriptor against the whole bitstream (ST 381-2 10.2 and 10.3). */
export function checkPictureDescriptor(track: EssenceTrack, profile: StreamStatistics, findings: Findings): void {
  const { descriptor, number, editRate } = track;
  const [format] = profile.formats;
  if (!descriptor || !format) return;
  const stated = flattened(descriptor);
  const actual = flattened(videoProperties(profile, true));
  const where = { offset: descriptor.offset!, track: number };
  const differs = (name: PropertyName): string =>
    `${name} is ${JSON.stringify(stated[name])}, and the bitstream gives ${JSON.stringify(actual[name])}`;
  const both = (names: PropertyName[]): PropertyName[] =>
    names.filter((name) => stated[name] !== undefined && actual[name] !== undefined);

  const { codec } = identifyEssence('video', descriptor);
  if (codec !== format.codec)
    findings.add('descriptor-codec', `the labels say ${codec}, and the bitstream is ${format.codec}`, {
      ...where,
      isHarmless: `${codec}${format.codec}` === 'mpeg2mpeg1',
    });

  const { StoredWidth: width = 0, StoredHeight: lines = 0 } = stated;
  const height = lines * fieldsPerHeight(stated);
  const fits = ({ width: shown, codedWidth, height: shownHeight, codedHeight }: typeof format): boolean =>
    width >= shown && width <= codedWidth && height >= shownHeight && height <= roundUp(codedHeight, 32);
  const misfit = profile.formats.find((candidate) => !fits(candidate));
  if (misfit)
    findings.add(
      'descriptor-picture',
      `the stored size is ${width}x${height}, and the bitstream has ${misfit.width}x${misfit.height}`,
      where,
    );
  for (const name of both(format.chroma === '4:0:0' ? [] : SAMPLING)) {
    if (stated[name] !== actual[name])
      findings.add('descriptor-picture', differs(name), { ...where, subject: name, isHarmless: stated[name] === 0 });
  }

  const aspect = stated.AspectRatio ? ratioValue(stated.AspectRatio) / ratioValue(format.aspectRatio) : 1;
  if (!(Math.abs(aspect - 1) < 0.03))
    findings.add(
      'descriptor-display',
      `AspectRatio is ${formatRatio(stated.AspectRatio!)}, and the bitstream gives ${formatRatio(format.aspectRatio)}`,
      where,
    );
  const pace = format.rate && format.isRateFixed ? ratioValue(editRate) / ratioValue(format.rate) : 1;
  if (![1, 0.8, 0.4].some((allowed) => Math.abs(pace - allowed) < 1e-4)) {
    findings.add(
      'descriptor-display',
      `the edit rate is ${formatRatio(editRate)}, and the bitstream gives ${formatRatio(format.rate!)}`,
      { ...where, subject: 'rate' },
    );
  }
  for (const name of both([...COLOUR, 'FieldDominance'])) {
    const [a, b] = [stated[name], actual[name]].map((value) => (typeof value === 'string' ? itemOf(value) : value));
    if (a !== b) findings.add('descriptor-display', differs(name), { ...where, subject: name });
  }

  const broken = [
    ...both(PROMISES).filter((name) => stated[name] && !actual[name]),
    ...both(CEILINGS).filter(
      (name) => (stated[name] as number) < (actual[name] as number) && (stated[name] !== 0 || !/GO[PV]/.test(name)),
    ),
    ...both(IDENTITIES).filter((name) => stated[name] !== actual[name]),
    ...both(['CodedContentKind']).filter((name) => stated[name] !== 0 && stated[name] !== actual[name]),
    ...both(['BitRate']).filter(
      (name) => stated[name] !== 0 && (stated[name] as number) + 400 < (actual[name] as number),
    ),
  ];
  for (const name of broken) {
    const isHarmless =
      LOOSE.includes(name) || name === 'CodedContentKind' || name === 'BitRate' || name.startsWith('AVCMax');
    findings.add('descriptor-structure', differs(name), { ...where, subject: name, isHarmless });
  }
}
