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
  return device.last_error || (device.up ? 'some of its data is stale' : 'not heard from yet');
}

/** @param {string} source @param {string} words */
function faultOf(source, words) {
  return { source, what: source, words, href: address('events', { filter: source }) };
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
    faults.push(...devices.filter(isTroubled).map((device) => ({
      source: sourceOf(endpoint, device),
      what: [sourceOf(endpoint, device), device.facts.name].filter(Boolean).join(', '),
      words: whyTroubled(status, endpoint, device),
      href: address('devices', { endpoint: name, device: device.name }),
    })));
  }
  return faults;
}
