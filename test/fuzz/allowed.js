// Rules of the validator that a file made from damaged input may break, each with its jobs and its reason.

const WRITING_JOBS = ['wrap', 'embeddedCaptions', 'rewrap', 'repair', 'write'];

const COPIED_METADATA = {
  jobs: ['rewrap', 'repair'],
  reason: "A source's further tracks, earlier packages and channel labels are kept as they came, with their damage.",
};

const COPIED_ANCILLARY = {
  jobs: ['wrap', 'rewrap', 'repair'],
  reason: 'Without the option `captions`, ancillary packets are kept as they came, with their damage.',
};

/** In these the file is faithful to a damaged input, or to the options. */
const BY_DESIGN = {
  'picture-damaged': { jobs: WRITING_JOBS, reason: 'A damaged picture is kept as it came.' },
  'picture-undecodable': { jobs: WRITING_JOBS, reason: 'A picture is kept though its reference picture is lost.' },
  'index-constant-size': { jobs: ['wrap', 'rewrap'], reason: 'The option `constantSize` is given for long GOP video.' },
  'wrapping-points': { jobs: ['wrap', 'rewrap'], reason: 'Splice wrapping is asked of open GOPs, and the job warns.' },
  'ancillary-element': COPIED_ANCILLARY,
  'caption-packet': COPIED_ANCILLARY,
  'caption-rate': COPIED_ANCILLARY,
  'caption-sequence': COPIED_ANCILLARY,
  'data-definition': COPIED_METADATA,
  'required-property': COPIED_METADATA,
  'channel-label': COPIED_METADATA,
  'descriptor-display': {
    jobs: ['wrap', 'embeddedCaptions', 'rewrap', 'repair'],
    reason: "The option `rate`, or the edit rate of a damaged source file, overrides the bitstream's rate.",
  },
};

/** These are faults of mxfkit, each with a case that shows it. Delete an entry when its fault is mended. */
const KNOWN_FAULTS = {
  'descriptor-sound': {
    jobs: ['wrap'],
    reason: 'Where damage makes the channel count of LATM vary, the descriptor and the validator disagree (case 3302).',
  },
  'index-flags': {
    jobs: ['wrap'],
    reason: 'A trim of damaged AVC can mark a B picture for random access (case 12893).',
  },
  'index-temporal-offset': {
    jobs: ['wrap'],
    reason: "The index of damaged video can give another order than the bitstream's (cases 1501 and 10249).",
  },
  'picture-access-unit': {
    jobs: ['wrap'],
    reason: 'Damaged AVC can give an element that holds no picture (case 10249).',
  },
  'sound-access-unit': {
    jobs: ['wrap'],
    reason: 'LATM that is trimmed or damaged can give an element that the validator cannot parse (case 1717).',
  },
  'usual-property': {
    jobs: ['rewrap'],
    reason: 'The descriptor of an unknown codec is copied, though properties are missing from it (case 16115).',
  },
};

const ALLOWED = { ...BY_DESIGN, ...KNOWN_FAULTS };

export const isAllowed = (rule, job) => ALLOWED[rule]?.jobs.includes(job) ?? false;
