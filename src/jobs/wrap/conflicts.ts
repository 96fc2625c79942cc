import { invalidArgument } from '../../core/errors.js';
import type { Profile } from '../../formats/mxf/profile.js';
import { refuseEndWithDuration } from '../option-checks.js';
import type { JobWrapOptions } from './options.js';

/** Each option as a message names it, where it is in use. */
type OptionsInUse = ReturnType<typeof optionsInUse>;

/** Refuses options that cannot go together, and says why. `wrapping` and `mapping` have their defaults filled in. */
export function checkConflicts(options: JobWrapOptions, profile: Profile): void {
  const { wrapping, mapping } = options;
  const used = optionsInUse(options, profile);
  const refuse = (option: string | undefined, others: (string | undefined)[], why: string): void => {
    const other = others.find(Boolean);
    if (option && other) throw invalidArgument(`${option} cannot go with ${other}: ${why}.`);
  };

  refuseEndWithDuration(options);
  if (profile.fixedLayout) {
    refuse(quoted('profile', options.profile), layoutOptionsOf(used), `${profile.fixedLayout.title} fixes the layout`);
  }
  const captionObstacles = [mapping === 'multiplex' ? used.mapping : used.wrapping, used.interleave];
  refuse(used.captions, captionObstacles, 'an ST 436 track has an element beside the picture of each frame');
  refuse(used.split, [used.mapping], 'the packets of a multiplex do not end where a file does');
  refuse(used.split, [used.interleave], 'sound would not be in the file that has its picture');
  if (wrapping === 'fixed-audio') refuse(used.split, [used.wrapping], 'a block of sound would be in two files');
  const clipWrapping = wrapping === 'clip' ? used.wrapping : undefined;
  refuse(used.split, [clipWrapping, used.constantSize], 'that form must know its sizes before it is written');
  if (mapping === 'multiplex') {
    const otherWrapping = wrapping === 'clip' ? undefined : quoted('wrapping', wrapping);
    const { interleave, prediction, systemItem, constantSize, externalAudio, trim, streams } = used;
    const ofLayout = [otherWrapping, interleave, prediction, systemItem, constantSize, externalAudio];
    refuse(
      used.mapping,
      [...ofLayout, trim, streams, used.audio, used.labels],
      'the stream is stored whole, as one clip',
    );
  }
  const fixedProfile = profile.fixedLayout && quoted('profile', options.profile);
  refuse(used.editUnit, [used.mapping, used.wrapping, fixedProfile], 'that form is made of frames');
  if (wrapping === 'pes' && mapping === 'es') {
    refuse(used.wrapping, [quoted('mapping', mapping)], 'its elements are PES packets');
  }
  if (wrapping === 'stripe') {
    refuse(used.wrapping, [used.mapping], 'a PES packet does not end with a row of macroblocks');
  }
  if (wrapping === 'fixed-audio') {
    refuse(used.wrapping, [used.externalAudio], 'the sound sets the length of a content package');
  }
  if (wrapping === 'clip') refuse(used.wrapping, [used.systemItem], 'a clip has no content package for each frame');
  else refuse(used.wrapping, [used.constantSize], 'its content packages are not edit units of one size');

  refuse(used.interleave, [used.audio], 'converted sound has no place in the multiplex');
  refuse(used.constantSize, [used.prediction, used.interleave], 'an index with no entries has no flags or positions');
  const placingWrapping = wrapping === 'unconstrained' ? undefined : used.wrapping;
  refuse(used.interleave, [placingWrapping, used.externalAudio, used.trim], 'that sets the place of the sound');
}

/** The first option that asks for another layout than the profile's, as a message names it. */
export function optionAgainst(options: JobWrapOptions, profile: Profile): string | undefined {
  if (!profile.fixedLayout) return undefined;
  const used = optionsInUse(options, profile);
  const noSystemItem = options.systemItem === false ? '`systemItem: false`' : undefined;
  return [...layoutOptionsOf(used), used.editUnit, noSystemItem].find(Boolean);
}

function layoutOptionsOf(used: OptionsInUse): (string | undefined)[] {
  const { wrapping, mapping, interleave, kag, partition, constantSize, externalAudio } = used;
  return [wrapping, mapping, interleave, kag, partition, constantSize, externalAudio];
}

function optionsInUse(
  options: JobWrapOptions,
  profile: Profile,
): Partial<Record<keyof JobWrapOptions | 'trim' | 'labels', string>> {
  const ifGiven = (name: keyof JobWrapOptions): string | undefined => {
    const isGiven = options[name] !== undefined && options[name] !== false;
    return isGiven ? `\`${name}\`` : undefined;
  };
  const unlessDefault = (name: keyof JobWrapOptions, defaultValue: string | number | undefined): string | undefined => {
    const value = options[name] as string | number | undefined;
    return value === undefined || value === defaultValue ? undefined : quoted(name, value);
  };
  const noPreCharge = options.preCharge === false ? '`preCharge: false`' : undefined;
  return {
    wrapping: unlessDefault('wrapping', 'frame'),
    mapping: unlessDefault('mapping', 'es'),
    editUnit: unlessDefault('editUnit', 'frame'),
    interleave: unlessDefault('interleave', 'timeline'),
    prediction: unlessDefault('prediction', 'naive'),
    kag: unlessDefault('kag', profile.fixedLayout?.kag),
    partition: ifGiven('partition'),
    systemItem: ifGiven('systemItem'),
    constantSize: ifGiven('constantSize'),
    externalAudio: ifGiven('externalAudio'),
    streams: ifGiven('streams'),
    captions: ifGiven('captions'),
    split: ifGiven('split'),
    audio: unlessDefault('audio', 'copy') ?? ifGiven('audioMap') ?? ifGiven('audioBits') ?? ifGiven('audioRate'),
    labels: ifGiven('aspect') ?? ifGiven('afd') ?? ifGiven('language') ?? ifGiven('metadata'),
    trim: ifGiven('start') ?? ifGiven('end') ?? ifGiven('duration') ?? noPreCharge,
  };
}

function quoted(name: string, value: string | number | undefined): string {
  return typeof value === 'string' ? `\`${name}: '${value}'\`` : `\`${name}: ${value}\``;
}
