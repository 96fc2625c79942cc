import { HEADER_RECORD_WORDS, WORD_SIZE } from '../src/kernel/tables';

export const HEADER_RECORD_SIZE: usize = HEADER_RECORD_WORDS * WORD_SIZE;

/** Reads the word at `index` of the table or record at `address`. */
export function loadWord(address: usize, index: i32): u32 {
  return load<u32>(address + <usize>(index * WORD_SIZE));
}

export function storeWord(address: usize, index: i32, value: u32): void {
  store<u32>(address + <usize>(index * WORD_SIZE), value);
}
