/** @file The Devices view: each device's state and last error, and starting, stopping, removing. */
import { appliedWords, attempt, confirmed } from './actions.js';
import { path, send } from './api.js';
import { deviceTitle, isTroubled, sourceOf, whyTroubled } from './diagnosis.js';
import { roleOf } from './diagram.js';
import { h } from './dom.js';
import { clock, count, duration, matches, sentence } from './format.js';
import { gateway } from './gateway.js';
import { lamp, levelMark, mark, toneOf } from './marks.js';
import { addDevice, drawScan, hasDeviceList, pollScans, startScan } from './scan.js';
import { address, button, controls, facts, liveButton, note, panel, someRows, spacer, table }
  from './widgets.js';

/** @import { Device, Endpoint, Figures, Port, Status, View } from './types.js' */

const eventsShown = 6;
const state = { filter: '', troubled: false, endpoint: '', opened: '' };
const { search, check, choice } = controls(state);
let scrollIsDue = false;

const changes = {
  start: ['Start', 'Started', 'It gets the image\'s outputs, and may act on them at once.'],
  stop: ['Stop', 'Stopped', 'Its outputs are no longer sent, and its inputs go stale.'],
  remove: ['Remove', 'Removed', 'Its I/O ends, and it is taken off the list.'],
};

/** @param {Endpoint} endpoint @param {Device} device @param {keyof changes} change */
function changeButton(endpoint, device, change) {
  const [verb, done, effect] = changes[change];
  const title = deviceTitle(endpoint, device.name);
  const route = path`/endpoints/${endpoint.name}/devices/${device.name}`;
  const work = async () => {
    if (!await confirmed(`${verb} ${title} of ${endpoint.name}?`, verb, h('p', effect))) {
      return false;
    }
    const applied = await (change === 'remove' ? send('DELETE', route)
      : send('POST', `${route}/${change}`));
    return `${done} ${title}. ${appliedWords(applied)}`;
  };
  return liveButton(verb, () => attempt(work), { 'aria-label': `${verb} ${title}` });
}

/** Counters, and the mean of each histogram. @param {Figures} figures */
function drawFigures(figures) {
  /** @type {[string, string][]} */
  const pairs = [];
  for (const [name, value] of Object.entries(figures)) {
    const [, stem, kind] = name.match(/^(.*)_(total|seconds_sum)$/) ?? [];
    const samples = figures[`${stem}_seconds_count`];
    if (kind === 'total') {
      pairs.push([stem, count(value)]);
    } else if (samples) {
      pairs.push([`mean ${stem}`, `${((value ?? 0) / samples * 1000).toFixed(2)} ms`]);
    }
  }
  return facts(pairs.map(([name, value]) =>
    [sentence(name.replaceAll('_', ' ')), h('span.value', value)]));
}

/** @param {Endpoint} endpoint @param {Device} device @returns {Record<string, string>} */
function trafficFilterOf({ buses, ports }, { name }) {
  // The space at the end tells 1 from 10.
  if (buses.length > 0) {
    return { source: `bus ${buses[0]}`, match: `node ${name} ` };
  }
  const port = ports.find((each) => name.startsWith(`${each}/`));
  return port ? { source: `port ${port}`, match: `unit ${name.slice(port.length + 1)} ` }
    : { protocol: 'enip' };
}

/** @param {Endpoint} endpoint @param {Device} device */
function drawDetail(endpoint, device) {
  const history = gateway.events.filter((event) => event.source === sourceOf(endpoint, device));
  const data = { image: endpoint.images[0] ?? '', endpoint: endpoint.name,
    label: deviceTitle(endpoint, device.name).replace('/', ' unit ') };
  return h('tr.detail', { key: `${device.name} detail` }, h('td', { colspan: 6 }, h('div',
    h('div', h('h3', 'Latest events'), history.length === 0 && h('span.quiet', 'None'),
      h('ul', history.slice(-eventsShown).reverse().map((event) => h('li', { key: event.number },
        h('time.mono', clock(event.time)), levelMark(event.level), h('span', event.words))))),
    h('div', h('h3', 'Counters'), drawFigures(device.figures)),
    h('div.links', h('h3', 'Look further'),
      h('a', { href: address('traffic', trafficFilterOf(endpoint, device)) }, 'Its traffic'),
      h('a', { href: address('images', data) }, 'Its data'),
      hasDeviceList(endpoint) && h('a',
        { href: address('tools', { endpoint: endpoint.name, device: device.name }) },
        'Send it a CIP request')))));
}

/** @param {Status} status @param {Endpoint} endpoint @param {Device} device */
function drawDevice(status, endpoint, device) {
  const key = `${endpoint.name} ${device.name}`;
  const isOpen = state.opened === key;
  const { name, identity, sizes, timing } = device.facts;
  const toggle = () => (state.opened = isOpen ? '' : key);
  const error = isTroubled(device) ? h('span.error', whyTroubled(status, endpoint, device))
    : h('span.quiet', device.last_error ? `Earlier: ${device.last_error}` : '–');
  return [
    h('tr', { key: device.name, class: isOpen && 'opened' },
      h('td', button(deviceTitle(endpoint, device.name), toggle,
        { class: 'disclose', 'aria-expanded': String(isOpen) })),
      h('td', mark(toneOf(device), device.state), h('div.quiet.value.age',
        typeof device.figures.block_age_seconds === 'number' &&
          `${duration(device.figures.block_age_seconds)} old`)),
      h('td', name ?? (!identity && h('span.quiet', '–')), h('div.quiet', identity)),
      h('td', sizes, h('div.quiet', timing)),
      h('td', error),
      h('td.actions', hasDeviceList(endpoint) && [
        changeButton(endpoint, device, device.state === 'stopped' ? 'start' : 'stop'),
        changeButton(endpoint, device, 'remove')])),
    isOpen && drawDetail(endpoint, device),
  ];
}

/** @param {Status} status @param {Endpoint} endpoint */
function drawEndpoint(status, endpoint) {
  const shown = endpoint.devices.filter((device) => (!state.troubled || isTroubled(device)) &&
    matches(state.filter, deviceTitle(endpoint, device.name), device.state, device.last_error,
      ...Object.values(device.facts)));
  if (shown.length === 0 && (state.troubled || state.filter)) {
    return null;
  }
  const scanWord = endpoint.type === 'devicenet_master' ? 'Scan the bus' : 'Discover adapters';
  return panel(endpoint.name,
    [h('span.quiet', roleOf(endpoint)), lamp(endpoint.network), spacer, hasDeviceList(endpoint) && [
      liveButton(scanWord, () => startScan(endpoint)),
      liveButton('Add by hand', () => addDevice(endpoint))]],
    drawScan(endpoint),
    shown.length > 0 && table('devices',
      ['Device', 'State', 'Identity', 'Sizes and timing', 'Last error', ''],
      someRows(`devices ${endpoint.name}`, shown,
        (device) => drawDevice(status, endpoint, device))),
    (state.endpoint || shown.length === 0) && h('div.about',
      h('div', h('h3', 'Settings'), h('ul', endpoint.description.map((line) => h('li', line))),
        endpoint.last_trouble && [h('h3', 'Last trouble'),
          `${clock(endpoint.last_trouble.time)} ${endpoint.last_trouble.words}`]),
      h('div', h('h3', 'Counters'), drawFigures(endpoint.figures))));
}

/** Units that clients reach through a route are no endpoint's devices. @param {Port} port */
function drawUnits(port) {
  const columns = ['requests', 'timeouts', 'crc_errors', 'failures'];
  return port.units.length > 0 && panel(`port ${port.name}`, h('span.quiet', 'Modbus units'),
    table('units', ['Unit', 'Requests.number', 'Timeouts.number', 'CRC errors.number',
      'Failures.number', ''],
    someRows(`units ${port.name}`, port.units, ({ name, figures }) => h('tr', { key: name },
      h('td', `unit ${name}`),
      columns.map((column) => h('td.number.value', count(figures[`unit_${column}_total`]))),
      h('td', Boolean(figures.unit_resting) && mark('fault', 'resting after timeouts'))))));
}

/** @type {View} */
export const devices = {
  title: 'Devices',
  enter(query) {
    const endpoint = query.get('endpoint') ?? '';
    Object.assign(state, { endpoint, filter: '', troubled: query.has('troubled'),
      opened: `${endpoint} ${query.get('device')}` });
    scrollIsDue = query.has('device');
  },
  poll: pollScans,
  draw(status) {
    const toolbar = h('div.toolbar',
      choice('endpoint', [['', 'All with devices'], ...status.endpoints.map(({ name }) => name)],
        { 'aria-label': 'Endpoint' }),
      search('filter', 'Filter devices'), check('troubled', 'Only those in trouble'));
    const panels = status.endpoints
      .filter((each) => (state.endpoint ? each.name === state.endpoint
        : each.devices.length > 0 || hasDeviceList(each)))
      .map((endpoint) => drawEndpoint(status, endpoint)).filter(Boolean);
    return [toolbar, panels, panels.length === 0 && note('There is no such device.'),
      !state.endpoint && !state.filter && !state.troubled && status.ports.map(drawUnits)];
  },
  drawn() {
    const row = scrollIsDue && document.querySelector('tr.opened');
    if (row) {
      row.scrollIntoView({ block: 'center' });
      scrollIsDue = false;
    }
  },
};
