/** @file State as a shape, a colour and words. None of it looks live once the gateway is lost. */
import { h } from './dom.js';
import { isLive } from './gateway.js';

/**
 * @import { Device, Health, Lamp, PlantEvent } from './types.js'
 * @typedef {keyof typeof shapes} Tone
 */

const disc = 'M8 1.5a6.5 6.5 0 1 0 0 13a6.5 6.5 0 1 0 0-13';
const triangle = 'M8 1.8L14.8 13.8H1.2Z';
/** An outline, and the sign inside it. */
const shapes = {
  good: [disc, 'M5.2 8.2l2 2l3.6-4'],
  ready: [disc, 'M8 8h.01'],
  off: [disc, 'M5.5 8h5'],
  info: [disc, 'M8 7.6v3.4M8 5h.01'],
  warning: [triangle, 'M8 6.2v3M8 11.7h.01'],
  fault: [triangle, 'M8 6.2v3M8 11.7h.01'],
  failed: ['M2 2h12v12H2Z', 'M5.6 5.6l4.8 4.8M10.4 5.6l-4.8 4.8'],
  unknown: [disc, 'M6.3 6.4a1.7 1.7 0 1 1 1.7 1.9v.5M8 11.2h.01'],
};

/** @type {Record<Lamp['light'], Tone>} */
const lampTones = {
  off: 'off', green: 'good', flashing_green: 'ready', flashing_red: 'fault', red: 'failed',
};
/** @type {Record<Health, Tone>} */
const healthTones = {
  good: 'good', driven: 'good', owned: 'good', stale: 'fault', idle: 'off', unmapped: 'off',
};

/** For what is over, and so stays true. @param {Tone} tone */
export function icon(tone) {
  const [outline, sign] = shapes[tone];
  return h('svg.icon', { class: tone, viewBox: '0 0 16 16', 'aria-hidden': 'true' },
    h('path.outline', { d: outline }), h('path.sign', { d: sign }));
}

/** For a present state. @param {Tone} tone */
export function liveIcon(tone) {
  return icon(isLive() ? tone : 'unknown');
}

/** @param {Tone} tone @param {string} words */
export function mark(tone, words) {
  return h('span.mark', { class: isLive() ? tone : 'unknown' },
    liveIcon(tone), h('span', isLive() ? words : `was: ${words}`));
}

/** @param {Lamp} state @param {string} [words] */
export function lamp(state, words = state.words) {
  const light = state.light.replace('_', ' ');
  const props = { class: state.light.startsWith('flashing') && 'flashing', title: `LED: ${light}` };
  return h('span.lamp', isLive() ? props : {}, mark(lampTones[state.light], words));
}

/** @param {Health} health */
export function healthMark(health) {
  return mark(healthTones[health], health);
}

/** @param {Device} device @returns {Tone} */
export function toneOf(device) {
  if (device.up) {
    return device.figures.block_healthy === 0 ? 'warning' : 'good';
  }
  return device.state === 'stopped' ? 'off' : 'fault';
}

/** @param {PlantEvent['level']} level */
export function levelMark(level) {
  return h('span.mark', icon(level === 'error' ? 'failed' : level), h('span', level));
}
