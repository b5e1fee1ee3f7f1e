/** @file Scanning a network, and adding a device to an endpoint's list. */
import { appliedWords, attempt, mayChange } from './actions.js';
import { get, path, Refusal, send } from './api.js';
import { deviceTitle } from './diagnosis.js';
import { ask } from './dialogs.js';
import { h } from './dom.js';
import { plural } from './format.js';
import { icon } from './marks.js';
import { button, controls, field, liveButton, someRows, spacer, table } from './widgets.js';

/** @import { Endpoint, Found, Scan, Status } from './types.js' */

const examples = new Map([
  ['devicenet_master', '{mac: 1, poll: {input: {bytes: 2}, output: {bytes: 2}}}'],
  ['enip_scanner',
    '{host: 192.0.2.1, input: {instance: 101, bytes: 2}, output: {instance: 102, bytes: 2}}'],
]);

/** The scans that are shown, by endpoint. @type {Map<string, Scan>} */
const scans = new Map();

/** @param {Endpoint} endpoint */
export function hasDeviceList(endpoint) {
  return examples.has(endpoint.type);
}

/** @param {Endpoint} endpoint */
export function startScan({ name }) {
  return attempt(async () => {
    if (await mayChange()) {
      scans.set(name, await send('POST', path`/endpoints/${name}/scan`));
    }
  });
}

/** A finished scan is read too, as it says what is listed now. @param {Status} status */
export async function pollScans(status) {
  for (const { name } of status.endpoints.filter((each) => scans.has(each.name))) {
    const scan = await get(path`/endpoints/${name}/scan`);
    if (!scan.running && scan.done === 0 && !scan.failure) {
      scans.delete(name); // The endpoint has restarted, and has forgotten it.
    } else if (scans.has(name)) {
      scans.set(name, scan);
    }
  }
}

/** @param {Endpoint} endpoint @param {Found} [found] */
export function addDevice(endpoint, found) {
  const typed = { entry: found?.entry || examples.get(endpoint.type) };
  const title = found ? deviceTitle(endpoint, found.name) : 'a device';
  let outcome = '';
  const accept = async () => {
    try {
      outcome = appliedWords(await send('POST', path`/endpoints/${endpoint.name}/devices`, typed));
    } catch (error) {
      const problems = error instanceof Refusal ? error.problems : [];
      throw problems.length > 0 ? new Error(problems.map(({ words }) => words).join('\n')) : error;
    }
  };
  const content = () => [
    field('Entry', controls(typed).lines('entry', { rows: 4, class: 'mono' })),
    h('p', 'I/O with it starts at once. A block without ', h('code', 'at'),
      ' goes behind what is mapped.'),
  ];
  return attempt(async () => await mayChange() &&
    await ask({ title: `Add ${title} to ${endpoint.name}`, verb: 'Add', content, accept }) &&
    `Added ${title}. ${outcome}`);
}

/** @param {Endpoint} endpoint @param {Found} found */
function drawFound(endpoint, found) {
  const { identity, connections } = found;
  const title = deviceTitle(endpoint, found.name);
  return h('tr', { key: found.name },
    h('td', h('b', title)),
    h('td', found.listed ? h('span.quiet', 'in the list') : 'new'),
    h('td', identity && [identity.name, h('div.quiet',
      `vendor ${identity.vendor}, device type ${identity.device_type}, product code ` +
      `${identity.product_code}, revision ${identity.revision}, serial ${identity.serial}`)]),
    h('td', connections.map((each) =>
      h('div', `${each.kind}: ${each.input_bytes} bytes in, ${each.output_bytes} out`))),
    h('td', h('span.error', found.trouble)),
    h('td.actions', !found.listed &&
      liveButton('Add', () => addDevice(endpoint, found), { 'aria-label': `Add ${title}` })));
}

/** @param {Endpoint} endpoint */
export function drawScan(endpoint) {
  const scan = scans.get(endpoint.name);
  const found = [...scan?.found ?? []].sort((one, other) => +one.listed - +other.listed);
  return scan && h('div.scan',
    h('header', h('h3', scan.running ? 'Scanning' : 'Scan finished'),
      scan.running && h('progress', { max: scan.total || 1, value: scan.done }),
      h('span.quiet', `${plural(scan.found.length, 'device')} found`),
      scan.failure && h('span.mark', icon('failed'), h('span', scan.failure)),
      spacer, button('Close', () => scans.delete(endpoint.name))),
    scan.found.length > 0 && table('devices', ['Found', '', 'Identity', 'Offers', 'Trouble', ''],
      someRows(`scan ${endpoint.name}`, found, (each) => drawFound(endpoint, each))));
}
