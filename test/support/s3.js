// Stands in for the AWS SDK, in memory, and keeps the rules of S3's multipart uploads.
import { createHash } from 'node:crypto';
import { setImmediate } from 'node:timers/promises';

const MIN_PART_SIZE = 5 * 2 ** 20;
const MAX_PART_SIZE = 5 * 2 ** 30;
const MAX_PARTS = 10_000;

const refusal = (name) => Object.assign(new Error(name), { name });

export class MockS3 {
  /** By `bucket/key`. */
  objects = new Map();
  /** Those that are neither completed nor aborted, by upload ID. */
  uploads = new Map();
  uploadCount = 0;
  /** Each part's number, in the order of their arrival. */
  partsSent = [];
  /** The distinct buffers that parts were sent from. */
  buffers = new Set();

  /** `beforeRequest` is given each operation's name and parameters, and may throw. */
  constructor(beforeRequest = () => {}) {
    this.beforeRequest = beforeRequest;
  }

  async createMultipartUpload({ Bucket, Key }) {
    const UploadId = `upload-${++this.uploadCount}`;
    this.uploads.set(UploadId, { path: `${Bucket}/${Key}`, parts: new Map() });
    return { UploadId };
  }

  async uploadPart(request) {
    const { PartNumber, Body } = request;
    const { parts } = await this.receive('uploadPart', request);
    if (!Number.isInteger(PartNumber) || PartNumber < 1 || PartNumber > MAX_PARTS) throw refusal('InvalidArgument');
    if (Body.length > MAX_PART_SIZE) throw refusal('EntityTooLarge');
    const ETag = `"${createHash('md5').update(Body).digest('hex')}"`;
    parts.set(PartNumber, { ETag, bytes: Buffer.from(Body) });
    this.partsSent.push(PartNumber);
    this.buffers.add(Body.buffer);
    return { ETag };
  }

  async completeMultipartUpload(request) {
    const { path, parts } = await this.receive('completeMultipartUpload', request);
    const listed = [...request.MultipartUpload.Parts];
    if (listed.length === 0 || listed.includes(undefined)) throw refusal('MalformedXML');
    const bodies = listed.map(({ PartNumber, ETag }, place) => {
      if (place > 0 && PartNumber <= listed[place - 1].PartNumber) throw refusal('InvalidPartOrder');
      const part = parts.get(PartNumber);
      if (!part || part.ETag !== ETag) throw refusal('InvalidPart');
      if (place < listed.length - 1 && part.bytes.length < MIN_PART_SIZE) throw refusal('EntityTooSmall');
      return part.bytes;
    });
    this.objects.set(path, Buffer.concat(bodies));
    this.uploads.delete(request.UploadId);
    return {};
  }

  async abortMultipartUpload(request) {
    await this.receive('abortMultipartUpload', request);
    this.uploads.delete(request.UploadId);
    return {};
  }

  /** A body is read only after a wait, as by a network, so one that is changed too soon arrives changed. */
  async receive(operation, request) {
    this.beforeRequest(operation, request);
    await setImmediate();
    const upload = this.uploads.get(request.UploadId);
    if (upload?.path !== `${request.Bucket}/${request.Key}`) throw refusal('NoSuchUpload');
    return upload;
  }
}
