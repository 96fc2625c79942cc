// Runs one check, and posts its outcome to the page.
/* global self */
import { outcomeOf } from './outcome.js';

self.onmessage = async ({ data }) => self.postMessage(await outcomeOf(data));
