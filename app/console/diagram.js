/**
 * @file The plant as three columns. Every link joins an endpoint, in the middle, to a network on
 * its left or an image on its right, so no link has to pass behind anything.
 */
import { deviceTitle, isTroubled } from './diagnosis.js';
import { h, render } from './dom.js';
import { count, plural } from './format.js';
import { lamp, liveIcon, mark, toneOf } from './marks.js';
import { ratePlot } from './rates.js';
import { address } from './widgets.js';

/**
 * @import { Child } from './dom.js'
 * @import { Bus, Device, Endpoint, Image, Port, Status } from './types.js'
 */

/** A whole DeviceNet bus fits. Of a longer list, only the first that are in trouble are shown. */
const maxChips = 64;
const gapPx = 8;
const roles = new Map([
  ['devicenet_master', 'DeviceNet master'], ['devicenet_slave', 'DeviceNet slave'],
  ['enip_scanner', 'EtherNet/IP scanner'], ['enip_adapter', 'EtherNet/IP adapter'],
  ['modbus_client', 'Modbus client'], ['modbus_server', 'Modbus server'],
  ['can_server', 'CAN server'], ['can_bridge', 'CAN bridge'], ['serial_server', 'Serial server'],
  ['simulator', 'Simulator'],
]);

/** @type {{endpoint: string, side: string, down: boolean}[]} */
let links = [];
/** The box under the pointer, whose links stand out. */
let pointedAt = '';

/** @param {Endpoint} endpoint */
export function roleOf(endpoint) {
  return roles.get(endpoint.type) ?? endpoint.type;
}

/** @param {Endpoint} endpoint */
function usesEthernet({ type, figures, description, ports }) {
  const isSerialOnly = ports.length > 0 && !description.some((line) => line.includes('listens'));
  return type.startsWith('enip') ||
    ('connections' in figures && !(type === 'modbus_server' && isSerialOnly));
}

/** @param {Status} status */
function linksOf(status) {
  const down = new Set([
    ...status.buses.filter((bus) => !bus.up).map((bus) => `bus ${bus.name}`),
    ...status.ports.filter((port) => !port.up).map((port) => `port ${port.name}`),
  ]);
  return status.endpoints.flatMap((endpoint) => [
    ...new Set([
      ...(usesEthernet(endpoint) ? ['ethernet'] : []),
      ...endpoint.buses.map((name) => `bus ${name}`),
      ...endpoint.ports.map((name) => `port ${name}`),
      ...endpoint.images.map((name) => `image ${name}`),
    ]),
  ].map((side) => ({ endpoint: `endpoint ${endpoint.name}`, side, down: down.has(side) })));
}

/** @param {string} key @param {Child[]} content */
function box(key, ...content) {
  const point = () => (pointedAt = key);
  const leave = () => (pointedAt = '');
  const isLit = links.some(({ endpoint, side }) =>
    [endpoint, side].includes(pointedAt) && [endpoint, side].includes(key));
  return h('div.box', { key, 'data-box': key, class: isLit && 'lit', onpointerenter: point,
    onpointerleave: leave }, content);
}

/** @param {string} name @param {string} href @param {string} kind */
function heading(name, href, kind) {
  return h('div.heading', h('a', { href }, name), h('span.quiet', kind));
}

/** @param {Bus} bus */
function drawBus({ name, bitrate, up, state, figures }) {
  const key = `bus ${name}`;
  const load = bitrate > 0 ? `, ${count((figures.can_load_ratio ?? 0) * 100)}% load` : '';
  const tone = state === 'active' ? 'good' : 'warning';
  return box(key,
    heading(name, address('traffic', { source: key }),
      bitrate > 0 ? `CAN ${bitrate / 1000} kbit/s` : 'CAN bus'),
    mark(up ? tone : 'fault', `${state.replaceAll('_', ' ') || 'down'}${load}`), ratePlot(key));
}

/** @param {Port} port */
function drawPort({ name, where, up, in_use: inUse }) {
  const key = `port ${name}`;
  return box(key,
    heading(name, address('traffic', { source: key }), where),
    inUse ? [mark(up ? 'good' : 'fault', up ? 'open' : 'down'), ratePlot(key)]
      : mark('off', 'not in use'));
}

/** @param {Status} status */
function drawEthernet({ endpoints }) {
  const users = endpoints.filter(usesEthernet);
  const clients = users.reduce((sum, each) => sum + (each.figures.connections ?? 0), 0);
  return users.length > 0 && box('ethernet', heading('Ethernet', '#traffic', 'TCP/IP'),
    mark(clients > 0 ? 'good' : 'ready', plural(clients, 'client')));
}

/** @param {Image} image */
function drawImage({ name, input_bytes: inputs, output_bytes: outputs }) {
  return box(`image ${name}`, heading(name, address('images', { image: name }), ''),
    h('span.quiet.sizes',
      h('span', `${count(inputs)} B in`), h('span', `${count(outputs)} B out`)));
}

/** @param {Endpoint} endpoint @param {Device} device */
function drawChip(endpoint, device) {
  const words = [deviceTitle(endpoint, device.name), device.facts.name, device.state]
    .filter(Boolean).join(', ');
  return h('a.chip', { key: device.name, class: toneOf(device), title: words, 'aria-label': words,
    href: address('devices', { endpoint: endpoint.name, device: device.name }) },
  liveIcon(toneOf(device)), device.name);
}

/** @param {Endpoint} endpoint */
function drawEndpoint(endpoint) {
  const { name, devices } = endpoint;
  const key = `endpoint ${name}`;
  const chips = devices.length > maxChips ? devices.filter(isTroubled).slice(0, 12) : devices;
  const href = address('devices', { endpoint: name });
  return box(key,
    h('a.name', { href, title: endpoint.description.join('\n') }, name),
    h('span.quiet.role', roleOf(endpoint)), lamp(endpoint.network), ratePlot(key),
    devices.length > 0 && h('div.chips', chips.map((device) => drawChip(endpoint, device)),
      chips.length < devices.length &&
        h('a.chip', { href }, `${count(devices.length - chips.length)} more`)));
}

/** Endpoints of one image stand together, which spares most crossings. @param {Status} status */
function inOrder({ endpoints }) {
  const place = (/** @type {Endpoint} */ endpoint) =>
    endpoints.findIndex((other) => other.images[0] === endpoint.images[0]);
  return [...endpoints].sort((one, other) => place(one) - place(other));
}

/** @param {Status} status */
export function drawDiagram(status) {
  links = linksOf(status);
  return h('section.panel.diagram', { 'aria-label': 'Diagram' },
    h('header', h('h2', 'Buses and ports'), h('h2', 'Endpoints, their devices and clients'),
      h('h2', 'Images')),
    h('div.columns',
      h('svg.links', { 'data-drawn-later': true, 'aria-hidden': 'true' }),
      h('div.side', drawEthernet(status), status.buses.map(drawBus), status.ports.map(drawPort)),
      h('div.middle', inOrder(status).map(drawEndpoint)),
      h('div.side', status.images.map(drawImage))));
}

/** Puts each box of a side column level with its endpoints, as far as there is room.
 * @param {HTMLElement} column @param {(key: string) => number} levelOf */
function placeBoxes(column, levelOf) {
  const boxes = /** @type {HTMLElement[]} */ ([...column.children]).map((element) => {
    const levels = links.filter(({ side }) => side === element.dataset.box)
      .map(({ endpoint }) => levelOf(endpoint));
    const level = levels.reduce((sum, each) => sum + each, 0) / levels.length || Infinity;
    return { element, level, height: element.offsetHeight, top: 0 };
  }).sort((one, other) => one.level - other.level || 0);
  const needed = boxes.reduce((sum, { height }) => sum + height + gapPx, -gapPx);
  column.style.minHeight = `${Math.max(needed, 0)}px`;
  let floor = 0;
  for (const each of boxes) {
    each.top = Math.max(floor, each.level - each.height / 2);
    floor = each.top + each.height + gapPx;
  }
  let ceiling = column.offsetHeight;
  for (const { element, top, height } of boxes.reverse()) {
    const placed = Math.round(Math.min(top, ceiling - height));
    element.style.top = `${placed}px`;
    ceiling = placed - gapPx;
  }
}

/** Needs the boxes' sizes, and so runs after they are drawn. */
export function layOutDiagram() {
  const columns = document.querySelector('.diagram .columns');
  if (!columns) {
    return;
  }
  const boxes = new Map([...columns.querySelectorAll('.box')]
    .map((element) => [element.getAttribute('data-box'), element]));
  const origin = columns.getBoundingClientRect();
  const edgesOf = (/** @type {string} */ key) => {
    const { left, right, top, height } = (boxes.get(key) ?? columns).getBoundingClientRect();
    return { left: left - origin.x, right: right - origin.x, level: top + height / 2 - origin.y };
  };
  for (const column of columns.querySelectorAll('div.side')) {
    placeBoxes(/** @type {HTMLElement} */ (column), (key) => edgesOf(key).level);
  }
  render(columns.children[0], links.map(({ endpoint, side, down }) => {
    const [from, to] = [edgesOf(endpoint), edgesOf(side)].sort((a, b) => a.left - b.left);
    const half = (from.right + to.left) / 2;
    const isLit = [endpoint, side].includes(pointedAt);
    return h(down ? 'path.down' : 'path', {
      class: isLit && 'lit',
      d: `M${from.right},${from.level}` +
        `C${half},${from.level} ${half},${to.level} ${to.left},${to.level}`,
    });
  }));
}
