/** @file What is wrong with the plant, in words, with each cause before its effects. */
import { gateway } from './gateway.js';
import { toneOf } from './marks.js';
import { address } from './widgets.js';

/** @import { Device, Endpoint, Status } from './types.js' */

/** @param {Endpoint} endpoint @param {string} name */
export function deviceTitle(endpoint, name) {
  return endpoint.type === 'devicenet_master' ? `node ${name}` : name;
}

/** What the events call a device. @param {Endpoint} endpoint @param {Device} device */
export function sourceOf(endpoint, device) {
  return `${endpoint.name}: ${deviceTitle(endpoint, device.name)}`;
}

/** When the warnings began that no good news has followed. @param {string} source */
export function troubledSince(source) {
  let since = '';
  for (const { level, time } of gateway.events.filter((event) => event.source === source)) {
    since = level === 'info' ? '' : since || time;
  }
  return since;
}

/** @param {Device} device */
export function isTroubled(device) {
  return ['fault', 'warning'].includes(toneOf(device));
}

/** @param {Status} status */
function linesDown(status) {
  return [
    ...status.buses.filter((bus) => !bus.up).map((bus) => ({ kind: 'bus', ...bus })),
    ...status.ports.filter((port) => port.in_use && !port.up)
      .map((port) => ({ kind: 'port', state: '', ...port })),
  ].map(({ kind, name, state, last_trouble: trouble }) =>
    ({ kind, name, words: trouble?.words ?? (state.replaceAll('_', ' ') || 'not open') }));
}

/** A device on a dead line has no error of its own, or one that misleads.
 * @param {Status} status @param {Endpoint} endpoint @param {Device} device */
export function whyTroubled(status, endpoint, device) {
  const line = linesDown(status).find(({ kind, name }) =>
    (kind === 'bus' ? endpoint.buses.includes(name) : device.name.startsWith(`${name}/`)));
  if (line) {
    return `${line.kind} ${line.name} is down: ${line.words}`;
  }
  if (['off', 'red'].includes(endpoint.network.light)) {
    return `${endpoint.name}: ${endpoint.network.words}`;
  }
  if (endpoint.buses.length > 0 && device.last_error === 'no answer') {
    return 'no answer; check its power, cable, MAC ID and bitrate';
  }
  return device.last_error || (device.up ? 'some of its data is stale' : 'not heard from yet');
}

/** @param {string} source @param {string} words */
function faultOf(source, words) {
  return { source, what: source, words, href: address('events', { filter: source }) };
}

/** Many devices with one reason make one line, lest they hide the device that has another.
 * @param {Status} status @param {Endpoint} endpoint */
function deviceFaultsOf(status, endpoint) {
  /** @type {Map<string, Device[]>} */
  const byReason = new Map();
  for (const device of endpoint.devices.filter(isTroubled)) {
    const words = whyTroubled(status, endpoint, device);
    byReason.set(words, [...byReason.get(words) ?? [], device]);
  }
  return [...byReason].flatMap(([words, devices]) => {
    if (devices.length > 3) {
      return { source: '', what: `${endpoint.name}: ${devices.length} devices`, words,
        href: address('devices', { endpoint: endpoint.name, troubled: 'yes' }) };
    }
    return devices.map((device) => ({
      source: sourceOf(endpoint, device),
      what: [sourceOf(endpoint, device), device.facts.name].filter(Boolean).join(', '),
      words,
      href: address('devices', { endpoint: endpoint.name, device: device.name }),
    }));
  });
}

/** @param {Status} status */
export function faultsOf(status) {
  const faults = linesDown(status).map(({ kind, name, words }) =>
    faultOf(`${kind} ${name}`, `down: ${words}`));
  for (const endpoint of status.endpoints) {
    const { name, network, devices } = endpoint;
    if (network.light === 'red' || (network.light === 'flashing_red' && devices.length === 0)) {
      faults.push(faultOf(name, network.words));
    }
    faults.push(...deviceFaultsOf(status, endpoint));
  }
  return faults;
}
