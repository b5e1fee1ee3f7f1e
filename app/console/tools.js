/** @file The Tools view: things that are sent by hand, and EDS files. */
import { attempt } from './actions.js';
import { download, path } from './api.js';
import { drawCanTool, forgetSenders, pollSenders } from './can_tool.js';
import { aimCipTool, drawCipTool } from './cip_tool.js';
import { roleOf } from './diagram.js';
import { h } from './dom.js';
import { drawModbusTool } from './modbus_tool.js';
import { controls, field, form, note, panel, submit } from './widgets.js';

/** @import { Status, View } from './types.js' */

const eds = { endpoint: '' };

/** @param {Status} status */
function drawEdsTool({ endpoints }) {
  const options = endpoints.filter(({ type }) => ['devicenet_slave', 'enip_adapter'].includes(type))
    .map((endpoint) => [endpoint.name, `${endpoint.name} (${roleOf(endpoint)})`]);
  const save = () =>
    attempt(() => download(path`/endpoints/${eds.endpoint}/eds`, `${eds.endpoint}.eds`));
  return panel('EDS file', h('span.quiet', 'for a PLC\'s configuration tool'), options.length > 0
    ? form(save, field('Endpoint', controls(eds).choice('endpoint', options, { class: 'wide' })),
      submit('Download'))
    : note('This gateway has no DeviceNet slave and no EtherNet/IP adapter.'));
}

/** @type {View} */
export const tools = {
  title: 'Tools',
  enter(query) {
    forgetSenders();
    aimCipTool(query);
  },
  poll: pollSenders,
  draw: (status) => h('div.tools',
    h('div', drawCipTool(status), drawCanTool(status)),
    h('div', drawModbusTool(status), drawEdsTool(status))),
};
