// The descriptive metadata of AMWA AS-10, AS-11 and UK DPP, under the specifications' names without their prefixes.

/** How a property is coded. A list names the values of a one-byte enumeration, from 0. */
export type FieldType =
  | 'text'
  | 'language'
  | 'bool'
  | 'u16'
  | 'i64'
  | 'position'
  | 'length'
  | 'ratio'
  | 'version'
  | 'date'
  | 'umid'
  | readonly string[];

export interface Scheme {
  readonly name: string;
  /** Bytes 9 to 16 of its label, which the preface lists. */
  readonly item: string;
  /** Bytes 9 to 16 of its framework's key. */
  readonly frameworkItem: string;
  /** Each property's name and type, by bytes 9 to 16 of its UL. */
  readonly fields: Readonly<Record<string, readonly [name: string, type: FieldType] | undefined>>;
  /** The name that the specification suggests for its track. */
  readonly trackName: string;
  readonly required?: readonly string[];
  readonly conditions?: readonly Condition[];
}

/** Where `field` is present, with one of the values `is` if there are any, the fields `needs` must be present too. */
interface Condition {
  readonly field: string;
  readonly is?: readonly string[];
  readonly needs: readonly string[];
}

export interface Field {
  /** Bytes 9 to 16 of its UL. */
  readonly item: string;
  readonly name: string;
  readonly type: FieldType;
}

/** The size of each type of a fixed size but eight bytes. */
const SIZES: Record<string, number | undefined> = { bool: 1, u16: 2, version: 2 };
const LONG_SIZE = 8;
const TYPES_OF_ANY_SIZE = ['text', 'language', 'umid'];

/** How many lettered variants each channel count has, in the order of the enumeration. */
// prettier-ignore
const EBU_R_48_LAYOUTS = [[1, 3], [2, 3], [3, 2], [4, 3], [5, 2], [6, 2], [7, 2], [8, 3], [9, 2], [10, 1], [11, 3]];
// prettier-ignore
const EBU_R_123_LAYOUTS = [[2, 1], [4, 3], [8, 9], [12, 8], [16, 6]];

function layoutNames(recommendation: string, layouts: number[][]): string[] {
  return layouts.flatMap(([number, count]) =>
    [...'abcdefghi'.slice(0, count)].map((letter) => `${recommendation} ${number}${letter}`),
  );
}

export const AUDIO_TRACK_LAYOUTS = /* @__PURE__ */ layoutNames('EBU R 48', EBU_R_48_LAYOUTS).concat(
  /* @__PURE__ */ layoutNames('EBU R 123', EBU_R_123_LAYOUTS),
);
const CAPTIONS_TYPES = ['Hard of Hearing', 'Translation'];

export const AS10_CORE: Scheme = {
  name: 'AS-10 core',
  item: '0d0107010a010000',
  frameworkItem: '0d0107010a010100',
  trackName: 'AS_10_Core',
  required: ['ShimName'],
  fields: {
    '0d0107010a010101': ['ShimName', 'text'],
    '0d0107010a010102': ['Type', 'text'],
    '0d0107010a010103': ['MainTitle', 'text'],
    '0d0107010a010104': ['SubTitle', 'text'],
    '0d0107010a010105': ['TitleDescription', 'text'],
    '0d0107010a010106': ['OrganizationName', 'text'],
    '0d0107010a010107': ['PersonName', 'text'],
    '0d0107010a010108': ['LocationDescription', 'text'],
    '0d0107010a010109': ['CommonSpanningID', 'umid'],
    '0d0107010a01010a': ['SpanningNumber', 'u16'],
    '0d0107010a01010b': ['CumulativeDuration', 'i64'],
  },
};

export const AS11_CORE: Scheme = {
  name: 'AS-11 core',
  item: '0d0107010b010000',
  frameworkItem: '0d0107010b010100',
  trackName: 'AS_11_Core',
  required: [
    'SeriesTitle',
    'ProgrammeTitle',
    'EpisodeTitleNumber',
    'ShimName',
    'ShimVersion',
    'AudioTrackLayout',
    'PrimaryAudioLanguage',
    'ClosedCaptionsPresent',
  ],
  conditions: [
    { field: 'ClosedCaptionsPresent', is: ['true'], needs: ['ClosedCaptionsType', 'ClosedCaptionsLanguage'] },
  ],
  fields: {
    '0d0107010b010101': ['SeriesTitle', 'text'],
    '0d0107010b010102': ['ProgrammeTitle', 'text'],
    '0d0107010b010103': ['EpisodeTitleNumber', 'text'],
    '0d0107010b010104': ['ShimName', 'text'],
    '0d0107010b01010a': ['ShimVersion', 'version'],
    '0d0107010b010105': ['AudioTrackLayout', AUDIO_TRACK_LAYOUTS],
    '0d0107010b010106': ['PrimaryAudioLanguage', 'language'],
    '0d0107010b010107': ['ClosedCaptionsPresent', 'bool'],
    '0d0107010b010108': ['ClosedCaptionsType', CAPTIONS_TYPES],
    '0d0107010b010109': ['ClosedCaptionsLanguage', 'language'],
  },
};

/** Each of its frameworks lies on a segment that is one part of the programme, and holds only that part's number. */
export const AS11_SEGMENTATION: Scheme = {
  name: 'AS-11 segmentation',
  item: '0d0107010b020000',
  frameworkItem: '0d0107010b020100',
  trackName: 'AS_11_Segmentation',
  fields: {},
};

export const UK_DPP: Scheme = {
  name: 'UK DPP',
  item: '0d0c010101000000',
  frameworkItem: '0d0c010101010000',
  trackName: 'AS_11_UKDPP',
  required: [
    'ProductionNumber',
    'Synopsis',
    'Originator',
    'CopyrightYear',
    '3D',
    'PSEPass',
    'SecondaryAudioLanguage',
    'TertiaryAudioLanguage',
    'AudioLoudnessStandard',
    'LineUpStart',
    'IdentClockStart',
    'TotalNumberOfParts',
    'TotalProgrammeDuration',
    'AudioDescriptionPresent',
    'OpenCaptionsPresent',
    'SigningPresent',
    'CompletionDate',
    'ContactEmail',
    'ContactTelephoneNumber',
  ],
  conditions: [
    { field: 'OtherIdentifier', needs: ['OtherIdentifierType'] },
    { field: '3D', is: ['true'], needs: ['3DType'] },
    { field: 'PSEPass', is: ['Yes', 'No'], needs: ['PSEManufacturer', 'PSEVersion'] },
    { field: 'AudioDescriptionPresent', is: ['true'], needs: ['AudioDescriptionType'] },
    { field: 'OpenCaptionsPresent', is: ['true'], needs: ['OpenCaptionsType', 'OpenCaptionsLanguage'] },
    { field: 'SigningPresent', is: ['Yes', 'Signer only'], needs: ['SignLanguage'] },
    { field: 'ProgrammeHasText', is: ['true'], needs: ['ProgrammeTextLanguage'] },
  ],
  fields: {
    '0d0c010101010100': ['ProductionNumber', 'text'],
    '0d0c010101010200': ['Synopsis', 'text'],
    '0d0c010101010300': ['Originator', 'text'],
    '0d0c010101010400': ['CopyrightYear', 'u16'],
    '0d0c010101010500': ['OtherIdentifier', 'text'],
    '0d0c010101010600': ['OtherIdentifierType', 'text'],
    '0d0c010101010700': ['Genre', 'text'],
    '0d0c010101010800': ['Distributor', 'text'],
    '0d0c010101010900': ['PictureRatio', 'ratio'],
    '0d0c010101010a00': ['3D', 'bool'],
    '0d0c010101010b00': ['3DType', ['Side by side', 'Dual', 'Left eye only', 'Right eye only']],
    '0d0c010101010c00': ['ProductPlacement', 'bool'],
    '0d0c010101010d00': ['PSEPass', ['Yes', 'No', 'Not tested']],
    '0d0c010101010e00': ['PSEManufacturer', 'text'],
    '0d0c010101010f00': ['PSEVersion', 'text'],
    '0d0c010101011000': ['VideoComments', 'text'],
    '0d0c010101011100': ['SecondaryAudioLanguage', 'language'],
    '0d0c010101011200': ['TertiaryAudioLanguage', 'language'],
    '0d0c010101011300': ['AudioLoudnessStandard', ['None', 'EBU R 128']],
    '0d0c010101011400': ['AudioComments', 'text'],
    '0d0c010101011500': ['LineUpStart', 'position'],
    '0d0c010101011600': ['IdentClockStart', 'position'],
    '0d0c010101011700': ['TotalNumberOfParts', 'u16'],
    '0d0c010101011800': ['TotalProgrammeDuration', 'length'],
    '0d0c010101011900': ['AudioDescriptionPresent', 'bool'],
    '0d0c010101011a00': ['AudioDescriptionType', ['Control data / Narration', 'AD Mix']],
    '0d0c010101011b00': ['OpenCaptionsPresent', 'bool'],
    '0d0c010101011c00': ['OpenCaptionsType', CAPTIONS_TYPES],
    '0d0c010101011d00': ['OpenCaptionsLanguage', 'language'],
    '0d0c010101011e00': ['SigningPresent', ['Yes', 'No', 'Signer only']],
    '0d0c010101011f00': ['SignLanguage', ['BSL (British Sign Language)', 'BSL (Makaton)']],
    '0d0c010101012000': ['CompletionDate', 'date'],
    '0d0c010101012100': ['TextlessElementsExist', 'bool'],
    '0d0c010101012200': ['ProgrammeHasText', 'bool'],
    '0d0c010101012300': ['ProgrammeTextLanguage', 'language'],
    '0d0c010101012400': ['ContactEmail', 'text'],
    '0d0c010101012500': ['ContactTelephoneNumber', 'text'],
  },
};

export const SCHEMES = [AS10_CORE, AS11_CORE, AS11_SEGMENTATION, UK_DPP];

export function fieldsOf({ fields }: Scheme): Field[] {
  return Object.entries(fields).map(([item, field]) => ({ item, name: field![0], type: field![1] }));
}

export function fieldNamed(scheme: Scheme, name: string): Field | undefined {
  return fieldsOf(scheme).find((field) => field.name === name);
}

export function hasValidSize(type: FieldType, { length }: Uint8Array): boolean {
  if (typeof type !== 'string') return length === 1;
  return TYPES_OF_ANY_SIZE.includes(type) || length === (SIZES[type] ?? LONG_SIZE);
}
