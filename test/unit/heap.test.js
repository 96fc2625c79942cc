import { expect, test } from 'vitest';
import { loadKernel } from '../../src/kernel/load.ts';

test('a reclaimed heap hands out the same memory again', () => {
  const { heap } = loadKernel('js');
  const first = heap.allocate(1000);
  heap.free(heap.allocate(5000));
  heap.reclaim();
  expect(heap.allocate(5000).address).toBe(first.address);
});

test('requests for scratch memory share a region while it is large enough', () => {
  const { heap } = loadKernel();
  const first = heap.scratch(1024);
  expect(heap.scratch(1024)).toBe(first);
  expect(heap.scratch(100)).toBe(first);
});

test('a larger request for scratch memory gets its size, and the earlier address stays valid', () => {
  const { heap } = loadKernel();
  const small = heap.scratch(64);
  const neighbour = heap.store(new Uint8Array(64).fill(1)).address;
  const large = heap.scratch(4096);
  const later = heap.store(new Uint8Array(64).fill(2)).address;

  heap.view(small, 64).fill(3);
  heap.view(large, 4096).fill(4);
  expect(heap.view(neighbour, 64)).toEqual(new Uint8Array(64).fill(1));
  expect(heap.view(later, 64)).toEqual(new Uint8Array(64).fill(2));
  expect(heap.view(small, 64)).toEqual(new Uint8Array(64).fill(3));
});

test('a region that is freed during a hold is reused only after the release', () => {
  const { heap } = loadKernel();
  const region = heap.allocate(64);
  heap.hold();
  heap.free(region);
  expect(heap.heldCount).toBe(1);
  expect(heap.allocate(64).address).not.toBe(region.address);
  heap.release();
  expect(heap.heldCount).toBe(0);
  expect(heap.allocate(64).address).toBe(region.address);
});
