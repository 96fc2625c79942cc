// The command line that is advised for another protocol is run as printed, against a sender on loopback.
import { spawn } from 'node:child_process';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { existsSync, readFileSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { createServer as createTlsServer } from 'node:tls';
import { expect, onTestFinished, test } from 'vitest';
import { openMxf, probe } from 'mxfkit/node';
import { CLI, workplace } from '../support/cli.js';
import { digest, expectClean, unwrapped, wrapped } from '../support/jobs.js';
import { fixture } from '../support/streams.js';
import { picture, shell, TONE } from '../support/tools.js';

const DATAGRAM_SIZE = 7 * 188;
const RTP_HEADER_SIZE = 12;
const until = (condition) => expect.poll(condition, { timeout: 60_000, interval: 20 }).toBe(true);

/** With a `certificate`, the server speaks TLS. */
async function listen(onSocket, certificate) {
  const accept = (socket) => onSocket(socket.on('error', () => socket.destroy()));
  const server = (certificate ? createTlsServer(certificate, accept) : createServer(accept)).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return server.address().port;
}

async function freePort() {
  const socket = createSocket('udp4').bind(0, '127.0.0.1');
  await once(socket, 'listening');
  const { port } = socket.address();
  await once(socket.close(), 'close');
  return port;
}

function isBound(table, port) {
  const ending = `:${port.toString(16).toUpperCase().padStart(4, '0')} `;
  return [table, `${table}6`].some(
    (name) => existsSync(`/proc/net/${name}`) && readFileSync(`/proc/net/${name}`, 'utf8').includes(ending),
  );
}

/** Runs a line as a terminal does, in a process group that Ctrl-C reaches whole. */
function startLine(cwd, line, variables) {
  const script = `trap : INT; mxfkit() { "${process.execPath}" "${CLI}" "$@"; }; ${line}`;
  const env = { ...process.env, ...variables };
  const child = spawn('bash', ['-c', script], { cwd, env, detached: true, stdio: 'ignore' });
  const isRunning = () => child.exitCode === null && child.signalCode === null;
  onTestFinished(() => void (isRunning() && process.kill(-child.pid, 'SIGKILL')));
  return { ended: once(child, 'exit'), pressCtrlC: () => process.kill(-child.pid, 'SIGINT') };
}

/** A folder with two seconds of AVC and AAC in `sent.ts`, and a way to follow the advice for a refused command. */
function receiver() {
  const { run, path } = workplace();
  shell(path('.'), `ff ${picture()} ${TONE} -t 2 -c:v libx264 -preset ultrafast -g 25 -c:a aac sent.ts`);
  const follow = (words, variables) => {
    const { status, stderr } = run(words);
    const [error, line] = stderr.split('\n');
    expect([status, error]).toEqual([1, expect.stringContaining('as the next line does')]);
    return startLine(path('.'), line, variables);
  };
  const send = (options) => startLine(path('.'), `ffmpeg -nostdin -v error -re -i sent.ts -c copy ${options}`);
  return { path, follow, send, sent: readFileSync(path('sent.ts')) };
}

/** For a scheme that ends in s, a certificate for loopback and the variables that make FFmpeg and curl trust it. */
function securityOf(scheme, path) {
  if (!scheme.endsWith('s')) return {};
  const subject = '-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1';
  shell(path('.'), `openssl req -x509 -newkey rsa:2048 -nodes -days 1 ${subject} -keyout key.pem -out cert.pem`);
  return {
    certificate: { key: readFileSync(path('key.pem')), cert: readFileSync(path('cert.pem')) },
    variables: { SSL_CERT_FILE: path('cert.pem'), CURL_CA_BUNDLE: path('cert.pem') },
  };
}

/** Serves a transport stream as one RTP stream, interleaved in the RTSP connection (RFC 2326 10.12, RFC 2250). */
function rtspSession(stream) {
  const description = 'v=0\r\ns=Test\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\nm=video 0 RTP/AVP 33\r\na=control:one\r\n';
  const play = (socket) => {
    for (let at = 0; at < stream.length; at += DATAGRAM_SIZE) {
      const payload = stream.subarray(at, at + DATAGRAM_SIZE);
      const header = Buffer.from('24000000802100000000000000000001', 'hex');
      header.writeUInt16BE(RTP_HEADER_SIZE + payload.length, 2);
      header.writeUInt16BE(at / DATAGRAM_SIZE, 6);
      socket.write(Buffer.concat([header, payload]));
    }
    socket.end();
  };
  return (socket) =>
    socket.on('data', (data) => {
      const [request, method, sequence] = /^([A-Z]+) rtsp.*CSeq: (\d+).*/s.exec(data.toString('latin1')) ?? [];
      if (!request || socket.writableEnded) return;
      const status = method === 'SETUP' && !request.includes('/TCP') ? '461 Unsupported Transport' : '200 OK';
      const body = method === 'DESCRIBE' ? description : '';
      const headers = [`CSeq: ${sequence}`, `Content-Length: ${body.length}`];
      if (method === 'SETUP') headers.push('Session: 1', 'Transport: RTP/AVP/TCP;unicast;interleaved=0-1');
      socket.write(`RTSP/1.0 ${status}\r\n${headers.join('\r\n')}\r\n\r\n${body}`);
      if (method === 'PLAY') play(socket);
    });
}

const tracksOf = async (input) => (await unwrapped(input)).map(digest);

test('udp:// is received whole, and Ctrl-C finishes the file', async () => {
  const { path, follow, sent } = receiver();
  const port = await freePort();
  const { pressCtrlC } = follow(['wrap', `udp://127.0.0.1:${port}?reuse=0&buffer_size=999999`, '-o', "it's live.mxf"]);
  await until(() => isBound('udp', port));
  const socket = createSocket('udp4');
  onTestFinished(() => void socket.close());
  for (let at = 0; at < sent.length; at += DATAGRAM_SIZE) {
    socket.send(sent.subarray(at, at + DATAGRAM_SIZE), port, '127.0.0.1');
    await sleep(2);
  }
  await until(() => existsSync(path("it's live.mxf")) && statSync(path("it's live.mxf")).size > sent.length / 2);
  await sleep(1000);
  pressCtrlC();
  // FFmpeg itself goes on waiting for a sender that has fallen silent.
  await until(async () => (await probe(path("it's live.mxf"))).isComplete);
  await expectClean(path("it's live.mxf"));
  expect(await tracksOf(path("it's live.mxf"))).toEqual(await tracksOf((await wrapped(sent)).file));
});

test('srt:// is received, with its passphrase in a variable', async () => {
  const { path, follow, send } = receiver();
  const port = await freePort();
  const address = `srt://127.0.0.1:${port}?passphrase=open-sesame-1`;
  const URL = `${address}&mode=listener`;
  const { ended } = follow(['wrap', URL, '-o', 'x.mxf'], { URL });
  await until(() => isBound('udp', port));
  send(`-f mpegts '${address}&linger=2'`);
  await ended;
  await expectClean(path('x.mxf'));
  expect((await openMxf(readFileSync(path('x.mxf')))).duration).toBeGreaterThan(40);
});

test('rtp:// is received', async () => {
  const { path, follow } = receiver();
  const port = await freePort();
  const { ended, pressCtrlC } = follow(['wrap', `rtp://127.0.0.1:${port}`, '-o', 'x.mxf']);
  await until(() => isBound('udp', port));
  startLine(
    path('.'),
    `ffmpeg -nostdin -v error -re -stream_loop -1 -i sent.ts -c copy -f rtp_mpegts rtp://127.0.0.1:${port}`,
  );
  await until(() => existsSync(path('x.mxf')));
  pressCtrlC();
  await ended;
  await expectClean(path('x.mxf'));
  expect((await openMxf(readFileSync(path('x.mxf')))).tracks).toMatchObject([{ codec: 'avc' }, { codec: 'aac' }]);
});

test('rist:// is received', async () => {
  const { path, follow } = receiver();
  const port = await freePort();
  const { pressCtrlC } = follow(['wrap', `rist://@127.0.0.1:${port}`, '-o', 'x.mxf']);
  await until(() => isBound('udp', port));
  startLine(
    path('.'),
    `ffmpeg -nostdin -v error -re -stream_loop -1 -i sent.ts -c copy -f mpegts rist://127.0.0.1:${port}`,
  );
  await until(() => existsSync(path('x.mxf')));
  pressCtrlC();
  await until(async () => (await probe(path('x.mxf'))).isComplete);
  await expectClean(path('x.mxf'));
  expect((await probe(path('x.mxf'))).tracks).toMatchObject([{ codec: 'avc' }, { codec: 'aac' }]);
});

test.each(['rtsp', 'rtsps'])('%s:// is received', async (scheme) => {
  const { path, follow, sent } = receiver();
  const { certificate, variables } = securityOf(scheme, path);
  const port = await listen(rtspSession(sent), certificate);
  await follow(['wrap', `${scheme}://127.0.0.1:${port}/live`, '-o', 'x.mxf'], variables).ended;
  await expectClean(path('x.mxf'));
  const { duration, tracks } = await probe(path('x.mxf'));
  expect(tracks).toMatchObject([{ codec: 'avc' }, { codec: 'aac' }]);
  // RTP does not mark the end of the stream, so FFmpeg never completes the last PES packet.
  expect(duration).toBeGreaterThanOrEqual(49);
});

test.each(['rtmp', 'rtmps'])('%s:// is received', async (scheme) => {
  const { path, follow, send } = receiver();
  const { certificate, variables } = securityOf(scheme, path);
  const senderPort = await freePort();
  send(`-f flv -listen 1 rtmp://127.0.0.1:${senderPort}/live/x`);
  await until(() => isBound('tcp', senderPort));
  const relay = (socket) => {
    const sender = connect(senderPort, '127.0.0.1').on('error', () => socket.end());
    socket.pipe(sender).pipe(socket);
  };
  const port = await listen(relay, certificate);
  await follow(['wrap', `${scheme}://127.0.0.1:${port}/live/x`, '-o', 'x.mxf'], variables).ended;
  expect(await openMxf(readFileSync(path('x.mxf')))).toMatchObject({ duration: 50, tracks: { length: 2 } });
});

test('two tcp:// inputs each get a pipe', async () => {
  const { path, follow } = receiver();
  const inputs = ['clip.m2v', 'clip.wav'].map(fixture);
  const ports = await Promise.all(inputs.map((bytes) => listen((socket) => socket.end(bytes))));
  const { ended } = follow(['wrap', ...ports.map((port) => `tcp://127.0.0.1:${port}`), '-o', 'x.mxf']);
  expect((await ended)[0]).toBe(0);
  expect(await tracksOf(path('x.mxf'))).toEqual(await tracksOf((await wrapped(inputs)).file));
});

test.each(['ftp', 'ftps'])('%s:// is fetched to a file for a repair', async (scheme) => {
  const { path, follow } = receiver();
  const { certificate, variables } = securityOf(scheme, path);
  const file = fixture('ffmpeg.mxf');
  const dataPort = await listen((socket) => socket.end(file), certificate);
  const replies = {
    USER: '230 In',
    PWD: '257 "/"',
    EPSV: `229 (|||${dataPort}|)`,
    SIZE: `213 ${file.length}`,
    RETR: '150 Here\r\n226 Sent',
    QUIT: '221 Bye',
  };
  const port = await listen((socket) => {
    socket.write('220 Ready\r\n');
    createInterface(socket).on('line', (line) => socket.write(`${replies[line.split(' ')[0]] ?? '200 Done'}\r\n`));
  }, certificate);
  expect((await follow(['repair', `${scheme}://127.0.0.1:${port}/a.mxf`, '-o', 'x.mxf'], variables).ended)[0]).toBe(0);
  expect(await tracksOf(path('x.mxf'))).toEqual(await tracksOf(file));
});

test('sftp:// gets advice with no command', () => {
  const { status, stderr } = workplace().run('wrap sftp://127.0.0.1/a.ts -o x.mxf');
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^error: .* Copy it to a file first.*\n$/)]);
});
