import { hexByte } from '../../../core/bytes.js';
import type { Rational } from '../../../core/rational.js';

// The header metadata of ST 377-1 and the mapping standards, as data. These tables drive writing, reading and
// checking.

/** What each type of property is in a program. Labels, UUIDs and UMIDs are hex. */
export interface Values {
  u8: number;
  u16: number;
  u32: number;
  i8: number;
  i32: number;
  i64: number;
  bool: boolean;
  id: string;
  ids: string[];
  i32s: number[];
  ratio: Rational;
  text: string;
  ascii: string;
  /** ISO 8601, in UTC. */
  time: string;
  bytes: Uint8Array;
  ref: MetadataSet;
  refs: MetadataSet[];
}

/** `ulEnd` is the UL from byte 8 on, without trailing zeros. A property with no `staticTag` gets a dynamic one. */
export type PropertyDefinition = readonly [type: keyof Values, ulEnd: string, staticTag?: number];

/** `keyByte` is byte 15 of the set's key. Closed, complete metadata must have the `required` properties. */
type SetDefinition = readonly [keyByte: number, ...required: PropertyName[]];

export const PROPERTIES = {
  InstanceUID: ['id', '0101011502', 0x3c0a],
  LastModifiedDate: ['time', '02070201100204', 0x3b02],
  ContentStorage: ['ref', '02060101040201', 0x3b03],
  Version: ['u16', '020301020105', 0x3b05],
  Identifications: ['refs', '02060101040604', 0x3b06],
  OperationalPattern: ['id', '0501020203', 0x3b09],
  EssenceContainers: ['ids', '05010202100201', 0x3b0a],
  DMSchemes: ['ids', '05010202100202', 0x3b0b],
  CompanyName: ['text', '02052007010201', 0x3c01],
  ProductName: ['text', '02052007010301', 0x3c02],
  VersionString: ['text', '02052007010501', 0x3c04],
  ProductUID: ['id', '020520070107', 0x3c05],
  ModificationDate: ['time', '02070201100203', 0x3c06],
  ThisGenerationUID: ['id', '020520070101', 0x3c09],
  Packages: ['refs', '02060101040501', 0x1901],
  EssenceContainerData: ['refs', '02060101040502', 0x1902],
  LinkedPackageUID: ['id', '020601010601', 0x2701],
  IndexSID: ['u32', '0401030405', 0x3f06],
  BodySID: ['u32', '0401030404', 0x3f07],

  PackageUID: ['id', '0101011510', 0x4401],
  Name: ['text', '010103030201', 0x4402],
  Tracks: ['refs', '02060101040605', 0x4403],
  PackageModifiedDate: ['time', '02070201100205', 0x4404],
  PackageCreationDate: ['time', '02070201100103', 0x4405],
  UserComments: ['refs', '02030201020c', 0x4406],
  Descriptor: ['ref', '02060101040203', 0x4701],
  TrackID: ['u32', '0201070101', 0x4801],
  TrackName: ['text', '020107010201', 0x4802],
  Sequence: ['ref', '02060101040204', 0x4803],
  TrackNumber: ['u32', '0201040103', 0x4804],
  EditRate: ['ratio', '0205300405', 0x4b01],
  Origin: ['i64', '02070201030103', 0x4b02],
  DataDefinition: ['id', '02040701', 0x0201],
  Duration: ['i64', '02070202010103', 0x0202],
  StructuralComponents: ['refs', '02060101040609', 0x1001],
  SourcePackageID: ['id', '020601010301', 0x1101],
  SourceTrackID: ['u32', '020601010302', 0x1102],
  StartPosition: ['i64', '02070201030104', 0x1201],
  StartTimecode: ['i64', '02070201030105', 0x1501],
  RoundedTimecodeBase: ['u16', '02040401010206', 0x1502],
  DropFrame: ['bool', '010404010105', 0x1503],
  URLString: ['text', '010102010101', 0x4001],
  EventEditRate: ['ratio', '0205300402', 0x4901],
  EventOrigin: ['i64', '0507020103010b', 0x4902],
  EventStartPosition: ['i64', '02070201030303', 0x0601],
  DMFramework: ['ref', '0506010104020c', 0x6101],

  Locators: ['refs', '02060101040603', 0x2f01],
  SubDescriptors: ['refs', '09060101040610'],
  SampleRate: ['ratio', '0104060101', 0x3001],
  ContainerDuration: ['i64', '0104060102', 0x3002],
  EssenceContainer: ['id', '02060101040102', 0x3004],
  LinkedTrackID: ['u32', '050601010305', 0x3006],
  FileDescriptors: ['refs', '0406010104060b', 0x3f01],

  PictureEssenceCoding: ['id', '0204010601', 0x3201],
  StoredHeight: ['u32', '010401050201', 0x3202],
  StoredWidth: ['u32', '010401050202', 0x3203],
  SampledHeight: ['u32', '010401050107', 0x3204],
  SampledWidth: ['u32', '010401050108', 0x3205],
  SampledXOffset: ['i32', '010401050109', 0x3206],
  SampledYOffset: ['i32', '01040105010a', 0x3207],
  DisplayHeight: ['u32', '01040105010b', 0x3208],
  DisplayWidth: ['u32', '01040105010c', 0x3209],
  DisplayXOffset: ['i32', '01040105010d', 0x320a],
  DisplayYOffset: ['i32', '01040105010e', 0x320b],
  FrameLayout: ['u8', '010401030104', 0x320c],
  VideoLineMap: ['i32s', '020401030205', 0x320d],
  AspectRatio: ['ratio', '010401010101', 0x320e],
  TransferCharacteristic: ['id', '0204010201010102', 0x3210],
  FieldDominance: ['u8', '020401030106', 0x3212],
  ImageStartOffset: ['u32', '0204180102', 0x3213],
  ImageEndOffset: ['u32', '0204180103', 0x3214],
  StoredF2Offset: ['i32', '050401030208', 0x3216],
  DisplayF2Offset: ['i32', '050401030207', 0x3217],
  PaddingBits: ['u16', '0204180104', 0x3307],
  SignalStandard: ['u8', '0504050113', 0x3215],
  ActiveFormatDescriptor: ['u8', '050401030209', 0x3218],
  ColorPrimaries: ['id', '0904010201010601', 0x3219],
  CodingEquations: ['id', '0204010201010301', 0x321a],
  ComponentDepth: ['u32', '02040105030a', 0x3301],
  HorizontalSubsampling: ['u32', '010401050105', 0x3302],
  ColorSiting: ['u8', '010401050106', 0x3303],
  BlackRefLevel: ['u32', '010401050303', 0x3304],
  WhiteRefLevel: ['u32', '010401050304', 0x3305],
  ColorRange: ['u32', '020401050305', 0x3306],
  VerticalSubsampling: ['u32', '020401050110', 0x3308],
  MasteringDisplayPrimaries: ['bytes', '0e042004010101'],
  MasteringDisplayWhitePoint: ['bytes', '0e042004010102'],
  MasteringDisplayMaxLuminance: ['u32', '0e042004010103'],
  MasteringDisplayMinLuminance: ['u32', '0e042004010104'],
  /** The register has no content light levels. These are Apple's private properties, which FFmpeg reads. */
  MaxCLL: ['u16', '0e0e20040105030101'],
  MaxFALL: ['u16', '0e0e20040105030102'],

  // ST 381-2 Table 7.
  SingleSequence: ['bool', '05040106020102'],
  ConstantBPictures: ['bool', '05040106020103'],
  CodedContentKind: ['u8', '05040106020104'],
  LowDelay: ['bool', '05040106020105'],
  ClosedGOP: ['bool', '05040106020106'],
  IdenticalGOP: ['bool', '05040106020107'],
  MaxGOP: ['u16', '05040106020108'],
  MaxBPictureCount: ['u16', '05040106020109'],
  ProfileAndLevel: ['u8', '0504010602010a'],
  BitRate: ['u32', '0504010602010b'],

  // ST 381-2 Table 9.
  MPEG4SingleSequence: ['bool', '0d040106020202'],
  MPEG4ConstantBVOPs: ['bool', '0d040106020203'],
  MPEG4CodedContentKind: ['u8', '0d040106020204'],
  MPEG4LowDelay: ['bool', '0d040106020205'],
  MPEG4ClosedGOV: ['bool', '0d040106020206'],
  MPEG4IdenticalGOV: ['bool', '0d040106020207'],
  MPEG4MaxGOV: ['u16', '0d040106020208'],
  MPEG4BVOPCount: ['u16', '0d040106020209'],
  MPEG4ProfileAndLevel: ['u8', '0d04010602020a'],
  MPEG4BitRate: ['u32', '0d04010602020b'],

  // ST 381-3.
  AVCConstantBPictures: ['bool', '0e040106060103'],
  AVCCodedContentKind: ['u8', '0e040106060104'],
  AVCClosedGOP: ['bool', '0e040106060106'],
  AVCIdenticalGOP: ['bool', '0e040106060107'],
  AVCMaxGOP: ['u16', '0e040106060108'],
  AVCMaxBPictureCount: ['u16', '0e040106060109'],
  AVCProfile: ['u8', '0e04010606010a'],
  AVCMaxBitRate: ['u32', '0e04010606010b'],
  AVCProfileConstraint: ['u8', '0e04010606010c'],
  AVCLevel: ['u8', '0e04010606010d'],
  AVCDecodingDelay: ['u8', '0e04010606010e'],
  AVCMaxRefFrames: ['u8', '0e04010606010f'],
  AVCSequenceParameterSetFlag: ['u8', '0e040106060110'],
  AVCPictureParameterSetFlag: ['u8', '0e040106060111'],
  AVCAverageBitRate: ['u32', '0e040106060114'],

  // ST 381-5.
  HEVCConstantBPictures: ['bool', '0e040106060203'],
  HEVCCodedContentKind: ['u8', '0e040106060204'],
  HEVCClosedGOP: ['bool', '0e040106060206'],
  HEVCIdenticalGOP: ['bool', '0e040106060207'],
  HEVCMaxGOP: ['u16', '0e040106060208'],
  HEVCMaxBPictureCount: ['u16', '0e040106060209'],
  HEVCProfile: ['u8', '0e04010606020a'],
  HEVCMaxBitRate: ['u32', '0e04010606020b'],
  HEVCProfileConstraint: ['u16', '0e04010606020c'],
  HEVCLevel: ['u8', '0e04010606020d'],
  HEVCDecodingDelay: ['u8', '0e04010606020e'],
  HEVCMaxRefFrames: ['u8', '0e04010606020f'],
  HEVCTier: ['u8', '0e040106060212'],

  /** Sony's private property, in which its MPEG-4 proxies keep their headers. */
  SonyDecoderConfiguration: ['bytes', '010e0606020201'],

  QuantizationBits: ['u32', '040402030304', 0x3d01],
  Locked: ['bool', '040402030104', 0x3d02],
  AudioSamplingRate: ['ratio', '05040203010101', 0x3d03],
  AudioRefLevel: ['i8', '010402010103', 0x3d04],
  SoundEssenceCoding: ['id', '0204020402', 0x3d06],
  DataEssenceCoding: ['id', '0304030302', 0x3e01],
  ChannelCount: ['u32', '050402010104', 0x3d07],
  AverageBytesPerSecond: ['u32', '050402030305', 0x3d09],
  BlockAlign: ['u16', '050402030201', 0x3d0a],
  SequenceOffset: ['u8', '050402030202', 0x3d0b],
  ChannelAssignment: ['id', '070402010105', 0x3d32],
  BlockStartOffset: ['u16', '050402030203', 0x3d0f],
  ChannelStatusMode: ['bytes', '050402050102', 0x3d10],
  FixedChannelStatusData: ['bytes', '050402050103', 0x3d11],
  UserDataMode: ['bytes', '050402050104', 0x3d12],
  FixedUserData: ['bytes', '050402050105', 0x3d13],
  MPEGAudioBitRate: ['u32', '0a040204030102'],
  MPEGAudioChannelAssignment: ['id', '0e040204030105'],
  MCALabelDictionaryID: ['id', '0e0103070101'],
  MCATagSymbol: ['text', '0e0103070102'],
  MCALinkID: ['id', '0e0103070105'],
  SoundfieldGroupLinkID: ['id', '0e0103070106'],
  GroupOfSoundfieldGroupsLinkID: ['ids', '0e0103070104'],
  MCAChannelID: ['u32', '0e0103040a'],
  RFC5646SpokenLanguage: ['ascii', '0d030101020315'],
  RFC5646LanguageTagList: ['text', '0e030101020216'],
  EventTextLanguageCode: ['text', '0d030101020215'],
} as const satisfies Record<string, PropertyDefinition>;

export type PropertyName = keyof typeof PROPERTIES;

export type Properties = { -readonly [Name in PropertyName]?: Values[(typeof PROPERTIES)[Name][0]] };

// The required properties that several kinds of set inherit.
const PACKAGE = ['PackageUID', 'PackageCreationDate', 'PackageModifiedDate', 'Tracks'] as const;
const FILE = ['SampleRate', 'EssenceContainer'] as const;
const PICTURE = [...FILE, 'FrameLayout', 'StoredWidth', 'StoredHeight', 'AspectRatio'] as const;
const CDCI = [...PICTURE, 'ComponentDepth', 'HorizontalSubsampling'] as const;
const SOUND = [...FILE, 'AudioSamplingRate', 'ChannelCount', 'QuantizationBits'] as const;
const WAVE = [...SOUND, 'BlockAlign', 'AverageBytesPerSecond'] as const;
const MCA = ['MCALabelDictionaryID', 'MCALinkID', 'MCATagSymbol'] as const;

export const SETS = {
  Preface: [
    0x2f,
    'LastModifiedDate',
    'Version',
    'Identifications',
    'ContentStorage',
    'OperationalPattern',
    'EssenceContainers',
  ],
  Identification: [0x30, 'ThisGenerationUID', 'CompanyName', 'ProductName', 'VersionString', 'ProductUID'],
  ContentStorage: [0x18, 'Packages'],
  EssenceContainerData: [0x23, 'LinkedPackageUID', 'BodySID'],
  MaterialPackage: [0x36, ...PACKAGE],
  SourcePackage: [0x37, ...PACKAGE],
  TimelineTrack: [0x3b, 'TrackID', 'EditRate', 'Origin', 'Sequence'],
  EventTrack: [0x39, 'Sequence'],
  StaticTrack: [0x3a, 'Sequence'],
  Sequence: [0x0f, 'DataDefinition', 'StructuralComponents'],
  SourceClip: [0x11, 'DataDefinition', 'StartPosition', 'SourcePackageID', 'SourceTrackID'],
  TimecodeComponent: [0x14, 'DataDefinition', 'RoundedTimecodeBase', 'StartTimecode', 'DropFrame'],
  Filler: [0x09],
  DMSegment: [0x41],
  TaggedValue: [0x3f],
  NetworkLocator: [0x32, 'URLString'],
  TextLocator: [0x33],
  MultipleDescriptor: [0x44, ...FILE, 'FileDescriptors'],
  PictureDescriptor: [0x27, ...PICTURE],
  CDCIDescriptor: [0x28, ...CDCI],
  RGBADescriptor: [0x29, ...PICTURE],
  MPEGVideoDescriptor: [0x51, ...CDCI],
  SoundDescriptor: [0x42, ...SOUND],
  WaveAudioDescriptor: [0x48, ...WAVE],
  AES3AudioDescriptor: [0x47, ...WAVE],
  MPEGAudioDescriptor: [0x5e, ...SOUND],
  DataDescriptor: [0x43, ...FILE],
  VBIDataDescriptor: [0x5b, ...FILE],
  ANCDataDescriptor: [0x5c, ...FILE],
  TapeDescriptor: [0x2e],
  ImportDescriptor: [0x4a],
  JPEG2000SubDescriptor: [0x5a],
  ContainerConstraintsSubDescriptor: [0x67],
  MPEG4VisualSubDescriptor: [0x68],
  AVCSubDescriptor: [0x6e, 'AVCDecodingDelay'],
  HEVCSubDescriptor: [0x81, 'HEVCDecodingDelay'],
  AudioChannelLabelSubDescriptor: [0x6b, ...MCA],
  SoundfieldGroupLabelSubDescriptor: [0x6c, ...MCA],
  GroupOfSoundfieldGroupsLabelSubDescriptor: [0x6d, ...MCA],
} as const satisfies Record<string, SetDefinition>;

export type SetKind = keyof typeof SETS;

/** Bytes 1 to 14 of the key of every set above. */
export const SET_KEY_PREFIX = '060e2b34025301010d0101010101';
export const PRIMER_KEY = '060e2b34020501010d01020101050100';
/** A 2-byte local tag and the UL that it stands for (ST 377-1 9.2). */
export const PRIMER_ENTRY_SIZE = 18;
/** The local tags from here on mean only what the primer says. */
export const FIRST_DYNAMIC_TAG = 0x8000;

/** An instance UID in the value of a property that the model lacks. */
export interface Reference {
  /** Its offset in the value. */
  at: number;
  target: MetadataSet;
  /**
   * `strong` where the register says that the property owns its target, and `weak` where another property does. A target
   * with no such owner is `held`: it goes wherever a set that refers to it goes, and such references may form a cycle.
   */
  type: 'strong' | 'held' | 'weak';
}

/** A property that the model lacks, with its value as it is stored. */
export interface OtherProperty {
  /** Empty where the primer did not list its tag. */
  ul: string;
  /** The local tag that it was read with. The encoder keeps a static one, unless another property has it. */
  tag?: number;
  value: Uint8Array;
  references?: Reference[];
}

/** One set. In what was read, a set may have several owners, but no `ref` or `refs` property leads back to its own set. */
export interface MetadataSet extends Properties {
  kind: SetKind | 'Other';
  /** The key that it was read with. A set of kind `Other` must have one. */
  key?: string;
  others?: OtherProperty[];
  /** The bytes of each value that decoding does not keep exactly. They are written again while the value is unchanged. */
  storedValues?: Partial<Record<PropertyName, Uint8Array>>;
  /** On the preface, the sets that nothing leads to from it. */
  unowned?: MetadataSet[];
  /** On the preface, the packets among the sets that are not sets, such as the XML of Sony's cameras. */
  darkPackets?: { key: string; value: Uint8Array }[];
  /** The file offset of a set that was read. */
  offset?: number;
}

export function propertyUl(name: PropertyName): string {
  const [, ulEnd] = PROPERTIES[name];
  return `060e2b34010101${ulEnd.padEnd(18, '0')}`;
}

export function isPropertyName(name: string): name is PropertyName {
  return Object.hasOwn(PROPERTIES, name);
}

export function setKeyOf(kind: SetKind): string {
  const [keyByte] = SETS[kind];
  return `${SET_KEY_PREFIX}${hexByte(keyByte)}${hexByte(LAST_KEY_BYTES[kind] ?? 0)}`;
}

/** The register's newer sets share 81h as byte 15 of their keys, and differ in byte 16, which is otherwise 0. */
export const LAST_KEY_BYTES: Partial<Record<SetKind, number>> = { HEVCSubDescriptor: 0x01 };

export function requiredProperties(kind: MetadataSet['kind']): PropertyName[] {
  if (kind === 'Other') return [];
  const [, ...required]: SetDefinition = SETS[kind];
  return required;
}
