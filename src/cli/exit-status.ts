export const SUCCESS = 0;
/** Bad input, an invalid file, or a failure to read or write. */
export const FAILURE = 1;
export const WRONG_CALL = 2;
/** What a shell gives for a process that a signal ended: 128 plus the signal's number. */
export const SIGNALLED = { SIGHUP: 129, SIGINT: 130, SIGTERM: 143 };
