// What messages in several places say: findings, then advice.

export const CUT_OFF = 'the file is cut off in the packet that starts here';
export const HEADERS_REPEATED = 'the first picture stored has no headers, so those in force are put before it';
export const NO_PACKET = 'there is no KLV packet where one is due';

export const CHECK_THE_COPY = 'Check how it was made or copied';
export const CUT_AT_THE_CHANGE = 'One MXF track has one format: cut the stream there and wrap each part';
export const ENCODE_FIRST = 'Encode it as MPEG-2 or AVC first';
export const GIVE_THE_RATE = 'Give it with --rate, as in --rate 25';
export const PATHS_NEED_NODE = 'A string is a path, and paths need the entry "mxfkit/node".';
export const TRY_REPAIR = 'If the file is damaged, try mxfkit repair';
export const USE_A_LONGER_PIECE = 'Use a longer or undamaged piece of the stream';
