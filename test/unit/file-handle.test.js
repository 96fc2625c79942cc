import { describe, expect, test } from 'vitest';
import { MemoryTarget, wrap } from 'mxfkit';
import { expectClean } from '../support/jobs.js';
import { fixture } from '../support/streams.js';

const OLD_CONTENT = Uint8Array.of(1, 2, 3);
const inputs = () => [fixture('clip.m2v'), fixture('clip.wav')];

/** A FileSystemFileHandle. `quota` bounds what its synchronous access stores, and `ways` lists how it was opened. */
function fileHandle({ content = new Uint8Array(0), sync = 'absent', quota = Infinity } = {}) {
  const handle = { name: 'out.mxf', content, ways: [], isLocked: false };
  const put = (bytes, data, position) => {
    const result = new Uint8Array(Math.max(bytes.length, position + data.length));
    result.set(bytes);
    result.set(data, position);
    return result;
  };
  handle.createWritable = async () => {
    if (handle.isLocked) throw new DOMException('it is locked', 'NoModificationAllowedError');
    handle.ways.push('stream');
    let copy = new Uint8Array(0);
    let cursor = 0;
    const write = ({ type, position = cursor, data }) => {
      if (type === 'write') copy = put(copy, data, position);
      cursor = position + (data?.length ?? 0);
    };
    const sink = {
      write: (chunk) => write(chunk instanceof Uint8Array ? { type: 'write', data: chunk } : chunk),
      close: () => void (handle.content = copy),
    };
    return Object.assign(new WritableStream(sink), { seek() {} });
  };
  if (sync === 'absent') return handle;
  handle.createSyncAccessHandle = async () => {
    if (sync === 'refused') throw new DOMException('it is not in the private file system', 'InvalidStateError');
    handle.ways.push('sync');
    handle.isLocked = true;
    return {
      getSize: () => handle.content.length,
      write(data, { at }) {
        const stored = data.subarray(0, Math.max(0, quota - at));
        handle.content = put(handle.content, stored, at);
        return stored.length;
      },
      truncate: (size) => void (handle.content = handle.content.slice(0, size)),
      close: () => void (handle.isLocked = false),
    };
  };
  return handle;
}

describe('a FileSystemFileHandle as the output', () => {
  test.each([
    ['in a page', {}, ['stream']],
    ['that the user picked', { sync: 'refused' }, ['stream']],
    ['that is empty, in a Worker', { sync: 'present' }, ['sync']],
    ['that has content, in a Worker', { sync: 'present', content: OLD_CONTENT }, ['sync', 'stream']],
  ])('%s gets the whole file, with a closed header', async (_, kind, ways) => {
    const expected = new MemoryTarget();
    const handle = fileHandle(kind);
    await wrap(inputs(), expected, { reproducible: true });
    await wrap(inputs(), handle, { reproducible: true });
    expect(Buffer.compare(handle.content, expected.bytes)).toBe(0);
    expect(handle).toMatchObject({ ways, isLocked: false });
    await expectClean(handle.content);
  });

  test.each([
    ['an empty one', new Uint8Array(0)],
    ['one that has content', OLD_CONTENT],
  ])('a cancelled job leaves %s as it was', async (_, content) => {
    const handle = fileHandle({ sync: 'present', content });
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort(new Error('cancelled')) };
    await expect(wrap(inputs(), handle, options)).rejects.toThrow('cancelled');
    expect(handle).toMatchObject({ content, isLocked: false });
  });

  test('a short write is an error that names the file', async () => {
    const handle = fileHandle({ sync: 'present', quota: 1000 });
    await expect(wrap(inputs(), handle)).rejects.toMatchObject({
      code: 'write-failed',
      message: expect.stringMatching(/out\.mxf.*storage of this site is full/),
    });
    expect(handle).toMatchObject({ content: new Uint8Array(0), isLocked: false });
  });

  test('a stream that fails is an error that names the file', async () => {
    const sink = { write: () => Promise.reject(new Error('no space')) };
    const handle = { name: 'out.mxf', createWritable: async () => new WritableStream(sink) };
    await expect(wrap(inputs(), handle)).rejects.toMatchObject({ code: 'write-failed', file: 'out.mxf' });
  });

  test('one that cannot be opened is an error that names the file', async () => {
    const handle = Object.assign(fileHandle(), { isLocked: true });
    await expect(wrap(inputs(), handle)).rejects.toMatchObject({ code: 'write-failed', file: 'out.mxf' });
  });
});
