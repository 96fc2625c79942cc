// node bench/library.js FUNCTION JSON   Makes one call of the library, as a program that embeds it would.
import * as mxfkit from '../dist/node.js';

const [name, values] = process.argv.slice(2);
await mxfkit[name](...JSON.parse(values));
