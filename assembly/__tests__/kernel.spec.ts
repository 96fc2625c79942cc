import {
  ASSEMBLER_COUNTER,
  ASSEMBLER_CURSOR,
  ASSEMBLER_REMAINING,
  PACK_CHANNEL,
  PACK_FILL,
  PACK_KEY_AND_LENGTH,
} from '../../src/kernel/tables';
import { extractAvc, extractMpeg2, extractMpeg4, packKlv, scanStartCodes, stripPackets } from '../index';
import { loadWord, storeWord } from '../words';

const input = memory.data(4096, 64);
const table = memory.data(1024, 16);
const output = memory.data(1024, 16);
const routes = memory.data(4 * 8192, 16);

function put(at: usize, bytes: u8[]): void {
  for (let i = 0; i < bytes.length; i++) store<u8>(input + at + <usize>i, bytes[i]);
}

function putStep(index: usize, operation: u32, length: u32, params: u32): void {
  const step = table + 16 * index;
  store<u32>(step, operation);
  store<u32>(step, <u32>input, 4);
  store<u32>(step, length, 8);
  store<u32>(step, params, 12);
}

describe('the kernel', () => {
  beforeEach(() => {
    memory.fill(input, 0x55, 4096);
    memory.fill(output, 0xaa, 1024);
  });

  it('finds a start code at every alignment', () => {
    for (let at: usize = 0; at < 400; at++) {
      memory.fill(input, 0x55, 1024);
      put(at, [0, 0, 1]);
      expect(scanStartCodes(input, input + 1000, table)).toBe(1);
      expect(loadWord(table, 0)).toBe(<u32>(input + at));
    }
  });

  it('gives a code that straddles a block edge to the first block alone', () => {
    put(511, [0, 0, 1]);
    expect(scanStartCodes(input, input + 512, table)).toBe(1);
    expect(scanStartCodes(input + 512, input + 1024, table)).toBe(0);
  });

  it('finds one code after a run of stuffing', () => {
    memory.fill(input, 0, 700);
    put(700, [1]);
    expect(scanStartCodes(input, input + 1024, table)).toBe(1);
    expect(loadWord(table, 0)).toBe(<u32>input + 698);
  });

  it('summarises the headers of an MPEG-2 picture, and makes one record of its slices', () => {
    put(0, [0, 0, 1, 0xb8, 0, 8, 0, 0x40, 0, 0, 1, 0, 0x01, 0x58, 0xff, 0xf8, 0, 0, 1, 1, 9, 0, 0, 1, 2]);
    expect(extractMpeg2(table, scanStartCodes(input, input + 64, table), output)).toBe(3);
    expect(loadWord(output, 1)).toBe(0xb8 | (2 << 8), 'a closed GOP');
    expect(loadWord(output, 3)).toBe(((5 << 3) | 3) << 8, 'a B picture with temporal reference 5');
    expect(loadWord(output, 5)).toBe(2, 'the last slice');
  });

  it('summarises the type of a VOP and of an AVC slice', () => {
    put(0, [0, 0, 1, 0xb6, 0x80]);
    extractMpeg4(table, scanStartCodes(input, input + 64, table), output);
    expect(loadWord(output, 1)).toBe(0xb6 | (2 << 8));
    put(0, [0, 0, 1, 0x65, 0x88]);
    extractAvc(table, scanStartCodes(input, input + 64, table), output);
    expect(loadWord(output, 1)).toBe(0x65 | ((8 | 2) << 8), 'an I slice at the top left');
  });

  it('packs keys, BER lengths and fill', () => {
    putStep(0, PACK_KEY_AND_LENGTH, 0x010203, 4);
    putStep(1, PACK_KEY_AND_LENGTH, 5, 8 | (2 << 8));
    putStep(2, PACK_FILL, 23, 0);
    expect(packKlv(table, 3, output)).toBe(output + 20 + 24 + 23);
    expect(memory.compare(output, input, 16)).toBe(0);
    expect(bswap<u32>(load<u32>(output + 16))).toBe(0x83010203);
    expect(bswap<u64>(load<u64>(output + 36))).toBe(0x8700000200000005);
    expect(bswap<u64>(load<u64>(output + 60))).toBe(0x83000003000000aa);
  });

  it('packs one channel of interleaved PCM, and nothing after it', () => {
    put(0, [1, 2, 3, 9, 9, 9, 4, 5, 6, 9, 9, 9]);
    putStep(0, PACK_CHANNEL, 6, 3 | (6 << 8));
    packKlv(table, 1, output);
    expect(bswap<u64>(load<u64>(output))).toBe(0x010203040506aaaa);
  });

  it('strips transport packets until one is out of sequence', () => {
    put(0, [0x47, 0, 7, 0x13]);
    put(188, [0x47, 0, 7, 0x15]);
    put(376, [0x47]);
    storeWord(routes, 7, <u32>table);
    storeWord(table, ASSEMBLER_CURSOR, <u32>output);
    storeWord(table, ASSEMBLER_COUNTER, 3);
    storeWord(table, ASSEMBLER_REMAINING, 1000);
    expect(stripPackets(input, input + 376, 188, routes)).toBe(input + 188);
    expect(loadWord(table, ASSEMBLER_CURSOR)).toBe(<u32>output + 184);
    expect(memory.compare(output, input + 4, 184)).toBe(0);
  });
});
