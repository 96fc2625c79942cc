import { isInstalled } from '../../bench/measure.js';

const PACKAGES = {
  ffmpeg: 'ffmpeg',
  mediainfo: 'mediainfo',
  mpeg2enc: 'mjpegtools',
  'gst-launch-1.0':
    'gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad gstreamer1.0-libav',
  curl: 'curl',
  pulseaudio: 'pulseaudio',
  openssl: 'openssl',
  'redis-server': 'redis-server',
  ...(!process.env.CHROMIUM && { chromium: 'chromium' }),
  ...(!process.env.FIREFOX && { 'firefox-esr': 'firefox-esr' }),
};

/** What each variable makes possible. Without one its tests are skipped, which CI does not accept. */
const VARIABLES = {
  MXFKIT_SAMPLES: 'real files and mxfcheck.py',
  MXFKIT_NODES: 'other releases of Node',
  MXFKIT_JUDGES: 'FFmpeg 9 and MediaInfo 26',
  MXFKIT_DENO: 'Deno',
  MXFKIT_BUN: 'Bun',
};

export default function setup() {
  const missing = Object.keys(PACKAGES).filter((program) => !isInstalled(program));
  if (missing.length > 0) {
    throw new Error(`These tests need other tools: apt-get install ${missing.map((name) => PACKAGES[name]).join(' ')}`);
  }
  for (const [variable, subject] of Object.entries(VARIABLES)) {
    if (process.env[variable]) continue;
    const message = `The tests with ${subject} need ${variable}. See docs/testing.md.`;
    if (process.env.CI === 'true') throw new Error(message);
    console.warn(`SKIPPED: ${message}`);
  }
  if (!isInstalled('raw2bmx')) console.warn('SKIPPED: The tests that run bmx need raw2bmx on PATH.');
}
