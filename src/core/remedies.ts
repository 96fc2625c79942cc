// Advice that errors in several places give.

export const CHECK_THE_COPY = 'Check how it was made or copied';
export const CUT_AT_THE_CHANGE = 'One MXF track has one format: cut the stream there and wrap each part';
export const ENCODE_FIRST = 'Encode it as MPEG-2 or AVC first';
export const GIVE_THE_RATE = 'Give it with --rate, as in --rate 25';
export const TRY_REPAIR = 'If the file is damaged, try mxfkit repair';
export const USE_A_LONGER_PIECE = 'Use a longer or undamaged piece of the stream';
