/** @file Sending a Modbus request. */
import { attempt, confirmed } from './actions.js';
import { path } from './api.js';
import { h } from './dom.js';
import { Exchange } from './exchange.js';
import { bytesOf, hex, hexOf, wholeNumber } from './format.js';
import { controls, facts, field, form, note, panel, someRows, submit, table } from './widgets.js';

/** @import { Status } from './types.js' */

const functions = new Map([
  ['3', 'Read holding registers (3)'], ['4', 'Read input registers (4)'],
  ['1', 'Read coils (1)'], ['2', 'Read discrete inputs (2)'],
  ['5', 'Write a coil (5)'], ['6', 'Write a register (6)'],
  ['15', 'Write coils (15)'], ['16', 'Write registers (16)'], ['0', 'Any PDU'],
]);
const typed = { port: '', unit: '1', function: '3', address: '0', count: '1', values: '', hex: '' };
const { text, choice } = controls(typed);
const exchange = new Exchange();

/** @param {number} number */
function word(number) {
  return [(number >> 8) & 0xFF, number & 0xFF];
}

/** What follows the address in a request. @param {number} code */
function dataOf(code) {
  if (code <= 4) {
    return word(wholeNumber('the count', typed.count, code <= 2 ? 2000 : 125, 1));
  }
  const isCoils = code === 5 || code === 15;
  const parts = code <= 6 ? [typed.values] : typed.values.trim().split(/[\s,]+/);
  const values = parts.map((part) =>
    (isCoils ? wholeNumber('a coil', part, 1) : wholeNumber('a register', part, 0xFFFF, -0x8000)));
  if (code <= 6) {
    return word(isCoils ? values[0] * 0xFF00 : values[0]);
  }
  const data = isCoils ? Array(Math.ceil(values.length / 8)).fill(0) : values.flatMap(word);
  if (isCoils) {
    values.forEach((bit, index) => (data[index >> 3] |= bit << (index & 7)));
  }
  if (data.length > 246) {
    throw new Error(`${values.length} values do not fit one request`);
  }
  return [...word(values.length), data.length, ...data];
}

/** The values in the reply to a read. @param {number[]} request @param {number[]} reply */
function decode(request, reply) {
  const [code] = request;
  if (code < 1 || code > 4 || request.length !== 5) {
    return null;
  }
  const first = request[1] * 256 + request[2];
  const data = reply.slice(2);
  const received = code <= 2 ? data.length * 8 : data.length >> 1;
  const length = Math.min(request[3] * 256 + request[4], received);
  const rows = Array.from({ length }, (_, index) => {
    if (code <= 2) {
      return [first + index, (data[index >> 3] >> (index & 7)) & 1];
    }
    const value = data[2 * index] * 256 + data[2 * index + 1];
    return [first + index, value, (value << 16) >> 16, hex(value, 4)];
  });
  const headings = code <= 2 ? ['Address', 'Bit'] : ['Address', 'Unsigned', 'Signed', 'Hex'];
  return table('registers', headings.map((heading) => `${heading}.number`),
    someRows('registers', rows, (row) => h('tr', row.map((cell) => h('td.number.mono', cell)))));
}

async function sendRequest() {
  const { port } = typed;
  const unit = wholeNumber('the unit', typed.unit, 255);
  const code = Number(typed.function);
  const address = code && wholeNumber('the address', typed.address, 0xFFFF);
  const pdu = code ? [code, ...word(address), ...dataOf(code)] : bytesOf(typed.hex);
  const what = `${functions.get(typed.function)}${code ? ` at ${address}` : ''}`;
  if (await confirmed(`Send a request to unit ${unit} on ${port}?`, 'Send',
    facts([['Function', what], ['PDU', h('code', hexOf(pdu))]]),
    code > 4 && h('p', `It writes ${typed.values}.`),
    unit === 0 && h('p', 'On a serial line, unit 0 is every device.'))) {
    await exchange.run(`${port} unit ${unit}: ${what}`, path`/ports/${port}/modbus`,
      { unit, hex: hexOf(pdu) }, (reply) => decode(pdu, reply));
  }
}

/** @param {Status} status */
export function drawModbusTool({ ports }) {
  if (ports.length === 0) {
    return panel('Modbus request', null, note('This gateway has no port and no Modbus device.'));
  }
  const code = Number(typed.function);
  const required = { required: true };
  return panel('Modbus request', h('span.quiet', 'addresses count from 0'),
    form(() => attempt(sendRequest),
      field('Port', choice('port', ports.map(({ name }) => name))),
      field('Unit', text('unit', required)),
      field('Function', choice('function', [...functions], { class: 'wide' })),
      code === 0 ? field('PDU in hex', text('hex', { class: 'mono wide', ...required })) : [
        field('Address', text('address', required)),
        code <= 4 ? field('Count', text('count', required))
          : field(code <= 6 ? 'Value' : 'Values', text('values', { class: 'wide', ...required }))],
      submit('Send…')),
    exchange.draw());
}
