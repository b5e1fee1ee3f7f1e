/** @file Sending an explicit CIP request. */
import { attempt, confirmed } from './actions.js';
import { path } from './api.js';
import { deviceTitle } from './diagnosis.js';
import { h } from './dom.js';
import { Exchange } from './exchange.js';
import { bytesOf, hex, hexOf, wholeNumber } from './format.js';
import { hasDeviceList } from './scan.js';
import { controls, facts, field, form, note, panel, submit } from './widgets.js';

/** @import { Endpoint, Status } from './types.js' */

const services = new Map([
  ['0x0E', 'Get_Attribute_Single'], ['0x01', 'Get_Attributes_All'],
  ['0x10', 'Set_Attribute_Single'], ['0x05', 'Reset'], ['', 'Another service'],
]);
const typed = {
  endpoint: '', device: '', service: '0x0E', code: '', class: '1', instance: '1', attribute: '7',
  hex: '',
};
const { text, choice } = controls(typed);
const exchange = new Exchange();

/** @param {URLSearchParams} query */
export function aimCipTool(query) {
  typed.endpoint = query.get('endpoint') ?? typed.endpoint;
  typed.device = query.get('device') ?? typed.device;
}

function hasAttribute() {
  return !['0x01', '0x05'].includes(typed.service);
}

/** A reply does not say its type, so this offers the readings that fit. @param {number[]} bytes */
function decode(bytes) {
  const [length, ...rest] = bytes;
  const isText = length > 0 && length === rest.length && rest.every((c) => c >= 32 && c < 127);
  return [
    isText && facts([['As SHORT_STRING', String.fromCharCode(...rest)]]),
    [1, 2, 4].includes(bytes.length) &&
      facts([['As a number', bytes.reduceRight((sum, byte) => sum * 256 + byte, 0)]]),
  ];
}

/** @param {Endpoint} endpoint */
async function sendRequest(endpoint) {
  const body = {
    device: typed.device.trim(),
    service: wholeNumber('the service', typed.service || typed.code, 0x7F),
    class: wholeNumber('the class', typed.class, 0xFFFF),
    instance: wholeNumber('the instance', typed.instance, 0xFFFFFFFF),
    attribute: hasAttribute() && typed.attribute.trim()
      ? wholeNumber('the attribute', typed.attribute, 0xFFFF) : undefined,
    hex: hexOf(bytesOf(typed.hex)),
  };
  const service = typed.service ? services.get(typed.service) : `Service 0x${hex(body.service)}`;
  const place = `class 0x${hex(body.class)}, instance ${body.instance}` +
    (body.attribute === undefined ? '' : `, attribute ${body.attribute}`);
  const target = deviceTitle(endpoint, body.device);
  if (await confirmed(`Send a CIP request to ${target}?`, 'Send', facts([
    ['Through', endpoint.name], ['Service', service], ['Path', place],
    ['Data', body.hex ? h('code', body.hex) : 'none']]))) {
    await exchange.run(`${target}: ${service}, ${place}`, path`/endpoints/${endpoint.name}/cip`,
      body, decode);
  }
}

/** @param {Status} status */
export function drawCipTool(status) {
  const masters = status.endpoints.filter(hasDeviceList);
  const through = choice('endpoint', masters.map(({ name }) => name));
  const endpoint = masters.find(({ name }) => name === typed.endpoint);
  if (!endpoint) {
    return panel('CIP request', null,
      note('This gateway has no DeviceNet master and no EtherNet/IP scanner.'));
  }
  return panel('CIP request', h('span.quiet', 'numbers are decimal, or hex after 0x'),
    form(() => attempt(() => sendRequest(endpoint)),
      field('Through', through),
      field(endpoint.type === 'devicenet_master' ? 'MAC ID' : 'Name or address',
        text('device', { required: true })),
      field('Service', choice('service', [...services], { class: 'wide' })),
      !typed.service && field('Service code', text('code', { required: true })),
      field('Class', text('class', { required: true })),
      field('Instance', text('instance', { required: true })),
      hasAttribute() && field('Attribute', text('attribute')),
      field('Data in hex', text('hex', { class: 'mono' })),
      submit('Send…')),
    exchange.draw());
}
