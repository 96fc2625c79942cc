/** The release of mxfkit, as written into every file's Identification set. */
export const VERSION: string = '0.2.0';
