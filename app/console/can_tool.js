/** @file Sending a CAN frame, once or periodically. */
import { attempt, confirmed, mayChange } from './actions.js';
import { get, path, send } from './api.js';
import { h } from './dom.js';
import { bytesOf, clock, hex, hexOf, wholeNumber } from './format.js';
import { controls, facts, field, form, liveButton, note, panel, submit, table } from './widgets.js';

/** @import { Sender, Status } from './types.js' */

const typed = {
  bus: '', id: '', hex: '', length: '0', extended: false, remote: false,
  repeat: false, period: '1000', seconds: '600',
};
const { text, check, choice } = controls(typed);
/** @type {Sender[]} */
let senders = [];

export function forgetSenders() {
  senders = [];
}

export async function pollSenders() {
  ({ senders } = await get('/senders'));
}

/** As candump writes it.
 * @param {{id: number, extended: boolean, remote: boolean, hex?: string}} frame */
function frameText(frame) {
  return `${hex(frame.id, frame.extended ? 8 : 3)}#${frame.remote ? 'R' : frame.hex}`;
}

async function sendFrame() {
  const { bus, extended, remote, repeat } = typed;
  const digits = typed.id.trim().replace(/^0x/i, '');
  const frame = {
    id: wholeNumber('the identifier', `0x${digits}`, extended ? 0x1FFFFFFF : 0x7FF),
    extended,
    remote,
    ...(remote ? { length: wholeNumber('the length', typed.length, 8) }
      : { hex: hexOf(bytesOf(typed.hex)) }),
  };
  const timing = repeat && {
    period_ms: wholeNumber('the period', typed.period, 3600000, 1),
    seconds: wholeNumber('the duration', typed.seconds, 86400, 1),
  };
  const when = timing ? `every ${timing.period_ms} ms for ${timing.seconds} s` : 'once';
  if (!await confirmed(`Send a frame on ${bus}?`, 'Send',
    facts([['Frame', h('code', frameText(frame))], ['When', when]]),
    h('p', 'Every device on the bus receives it, and may act on it.'))) {
    return false;
  }
  await send('POST', path`/buses/${bus}/frames`, { ...frame, ...timing });
  return `Queued ${frameText(frame)} on ${bus}, ${when}.`;
}

/** @param {Sender} sender */
function drawSender(sender) {
  const stop = async () => {
    if (await mayChange()) {
      await send('DELETE', path`/senders/${sender.name}`);
    }
  };
  return h('tr', { key: sender.name }, h('td.mono.value', frameText(sender)), h('td', sender.bus),
    h('td.number', `${sender.period_ms} ms`), h('td', clock(sender.ends)),
    h('td.actions', liveButton('Stop', () => attempt(stop))));
}

/** @param {Status} status */
export function drawCanTool({ buses }) {
  return panel('CAN frame', null, buses.length === 0 ? note('This gateway has no CAN bus.') : [
    form(() => attempt(sendFrame),
      field('Bus', choice('bus', buses.map(({ name }) => name))),
      field('Identifier in hex', text('id', { class: 'mono', placeholder: '123', required: true })),
      typed.remote ? field('Length', text('length'))
        : field('Data in hex', text('hex', { class: 'mono wide', placeholder: '01 FF' })),
      h('div.row', check('extended', '29-bit identifier'), check('remote', 'Remote frame'),
        check('repeat', 'Repeat')),
      typed.repeat &&
        [field('Period in ms', text('period')), field('For seconds', text('seconds'))],
      submit('Send…')),
    senders.length > 0 &&
      table('senders', ['Repeating', 'Bus', 'Period.number', 'Until', ''], senders.map(drawSender)),
  ]);
}
