import { TICKS_PER_SECOND } from '../../../codecs/pes/header.js';

/** The PTS of the first frame. The clock starts before it by as long as the buffers take to fill, and never below zero. */
export const FIRST_PTS = 10 * TICKS_PER_SECOND;
