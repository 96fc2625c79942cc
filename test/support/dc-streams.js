// Codes MPEG video whose blocks are flat, in the forms that FFmpeg's encoder cannot make. Any decoder can decode it.

// ISO/IEC 13818-2 Tables B.12, B.13 and B.1.
const LUMA_SIZES = '100 00 01 101 110 1110 11110 111110 1111110 11111110 111111110 111111111'.split(' ');
const CHROMA_SIZES = '00 01 10 110 1110 11110 111110 1111110 11111110 111111110 1111111110 1111111111'.split(' ');
const INCREMENTS = `1 011 010 0011 0010 00011 00010 0000111 0000110 00001011 00001010 00001001 00001000 00000111
  00000110 0000010111 0000010110 0000010101 0000010100 0000010011 0000010010 00000100011 00000100010 00000100001
  00000100000 00000011111 00000011110 00000011101 00000011100 00000011011 00000011010 00000011001
  00000011000`.split(/\s+/);
const ESCAPE = '00000001000';
const CHROMA_CODES = { '4:2:0': 1, '4:2:2': 2, '4:4:4': 3 };
const CHROMA_BLOCKS = { '4:2:0': 2, '4:2:2': 4, '4:4:4': 8 };

const binary = (value, size) => Number(value).toString(2).padStart(size, '0');

function unit(code, ...fields) {
  const bytes = fields.join('').match(/.{1,8}/g);
  return Buffer.from([0, 0, 1, code, ...bytes.map((byte) => parseInt(byte.padEnd(8, '0'), 2))]);
}

function incrementCode(increment) {
  const escapes = Math.floor((increment - 1) / 33);
  return ESCAPE.repeat(escapes) + INCREMENTS[(increment - 1) % 33];
}

function dcCode(differential, sizes) {
  const size = differential === 0 ? 0 : Math.abs(differential).toString(2).length;
  if (size === 0) return sizes[0];
  return sizes[size] + binary(differential > 0 ? differential : differential + 2 ** size - 1, size);
}

/** The level of each block. They differ from block to block, and stay within the colours that RGB has. */
export function levelOf({ address, block, picture = 0 }) {
  const scatter = Math.imul(1 + block + 13 * address + 7919 * picture, 2654435761) >>> 24;
  return block < 4 ? 70 + (scatter % 110) : 112 + (scatter % 32);
}

function intraMacroblock(address, predictors, options) {
  const { chroma, precision, isFieldDct, hasConcealmentVectors, intraVlcFormat, structure, picture } = options;
  const hasQuantiser = address % 3 === 1;
  let text = hasQuantiser ? '01' : '1';
  if (structure === 3 && isFieldDct) text += binary(isFieldDct(address), 1);
  if (hasQuantiser) text += '00100';
  if (hasConcealmentVectors) {
    const fieldSelect = structure === 3 ? '' : '0';
    // With an f_code of 2: a motion code of 1 and its residual, a motion code of 0, and the marker bit.
    text += `${fieldSelect}010111`;
  }
  for (let block = 0; block < 4 + CHROMA_BLOCKS[chroma]; block++) {
    const component = block < 4 ? 0 : 1 + (block % 2);
    const value = levelOf({ address, block, picture }) << precision;
    text += dcCode(value - predictors[component], block < 4 ? LUMA_SIZES : CHROMA_SIZES);
    text += intraVlcFormat ? '0110' : '10';
    predictors[component] = value;
  }
  return text;
}

function slices(options, isPredicted) {
  const { width, height, structure, isMpeg1, sliceLength, precision } = options;
  const columns = Math.ceil(width / 16);
  const frameRows = isMpeg1 ? Math.ceil(height / 16) : 2 * Math.ceil(height / 32);
  const count = columns * (structure === 3 ? frameRows : frameRows / 2);
  const units = [];
  for (let address = 0; address < count;) {
    const row = Math.floor(address / columns);
    const end = Math.min(address + (sliceLength ?? columns), isMpeg1 ? count : (row + 1) * columns);
    const predictors = [128, 128, 128].map((level) => level << precision);
    let text = '001000';
    for (let increment = 1 + (address % columns); address < end; address++, increment = 1) {
      // A predicted macroblock copies the top field, with no motion and no coefficients.
      text += incrementCode(increment) + (isPredicted ? '00101011' : intraMacroblock(address, predictors, options));
    }
    units.push(unit(row + 1, text));
  }
  return units;
}

function codedPicture(options, isPredicted) {
  const { isMpeg1, precision, structure, isFieldDct, hasConcealmentVectors, intraVlcFormat } = options;
  const isFrame = structure === 3;
  const header = unit(0, binary(0, 10), isPredicted ? '010' : '001', binary(0xffff, 16), isPredicted ? '01110' : '0');
  const fCodes = isPredicted || hasConcealmentVectors ? 0x22ff : 0xffff;
  const flags = [isFrame, isFrame && !isFieldDct, hasConcealmentVectors && !isPredicted, false, intraVlcFormat];
  const coding = [binary(fCodes, 16), binary(precision, 2), binary(structure, 2), ...flags.map((on) => (on ? 1 : 0))];
  const extension = unit(0xb5, '1000', ...coding, '00000');
  return [header, ...(isMpeg1 ? [] : [extension]), ...slices(options, isPredicted)];
}

/**
 * One I frame with its sequence header. `fields` is `II` or `IP` for two field pictures, `isFieldDct(address)` chooses
 * each macroblock's dct_type, `sliceLength` is in macroblocks, and `picture` varies the levels.
 */
export function flatFrame(given = {}) {
  const options = { width: 64, height: 64, chroma: '4:2:0', precision: 0, picture: 0, ...given };
  const { width, height, chroma, isMpeg1, fields, matrix } = options;
  const size = [binary(width, 12), binary(height, 12)];
  const units = [unit(0xb3, ...size, isMpeg1 ? '0001' : '0011', '0011', binary(10000, 18), '1', binary(20, 10), '000')];
  if (!isMpeg1) {
    const profile = binary(chroma === '4:2:0' ? 0x44 : 0x82, 8);
    units.push(unit(0xb5, '0001', profile, '0', binary(CHROMA_CODES[chroma], 2), binary(1, 17), binary(0, 16)));
  }
  if (matrix) {
    const colour = binary(matrix, 8).repeat(3);
    units.push(unit(0xb5, '0010', '0001', colour, binary(width, 14), '1', binary(height, 14)));
  }
  units.push(unit(0xb8, binary(1, 13), binary(0, 12), '10'));
  if (fields) {
    units.push(...codedPicture({ ...options, structure: 1 }, false));
    units.push(...codedPicture({ ...options, structure: 2 }, fields === 'IP'));
  } else {
    units.push(...codedPicture({ ...options, structure: 3 }, false));
  }
  return Buffer.concat(units);
}

/** The forms of coding, by name. */
export const FLAT_FORMS = {
  '4:2:0': {},
  '4:2:2': { chroma: '4:2:2' },
  '4:4:4': { chroma: '4:4:4' },
  'field and frame DCT in 4:2:0': { isFieldDct: (address) => address % 2 === 0 },
  'field and frame DCT in 4:2:2': { chroma: '4:2:2', isFieldDct: (address) => address % 2 === 0 },
  'two I fields': { fields: 'II', chroma: '4:2:2' },
  'an I field and a P field': { fields: 'IP' },
  intra_vlc_format: { intraVlcFormat: 1 },
  'a DC precision of 9 bits': { precision: 1 },
  'a DC precision of 10 bits': { precision: 2 },
  'a DC precision of 11 bits': { precision: 3, chroma: '4:2:2' },
  'concealment vectors in a frame': { hasConcealmentVectors: true, isFieldDct: () => false },
  'concealment vectors in fields': { hasConcealmentVectors: true, fields: 'II' },
  'a slice at every address': { width: 1120, height: 32, sliceLength: 1 },
  'MPEG-1 with slices that span rows': { isMpeg1: true, sliceLength: 7 },
};
