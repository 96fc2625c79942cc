import { isInstalled } from '../../bench/measure.js';

const PACKAGES = {
  ffmpeg: 'ffmpeg',
  mediainfo: 'mediainfo',
  mpeg2enc: 'mjpegtools',
  'gst-launch-1.0': 'gstreamer1.0-tools gstreamer1.0-plugins-base gstreamer1.0-plugins-good gstreamer1.0-plugins-bad',
  'redis-server': 'redis-server',
  ...(!process.env.CHROMIUM && { chromium: 'chromium' }),
};

export default function setup() {
  const missing = Object.keys(PACKAGES).filter((program) => !isInstalled(program));
  if (missing.length > 0)
    throw new Error(`These tests need other tools: apt-get install ${missing.map((name) => PACKAGES[name]).join(' ')}`);
  if (!process.env.MXFKIT_SAMPLES)
    console.warn('NOT RUN: real files and mxfcheck.py, since MXFKIT_SAMPLES names no folder. See docs/testing.md.');
  if (!isInstalled('raw2bmx')) console.warn('NOT RUN: the comparisons with bmx, since raw2bmx is not on PATH.');
}
