/** @file The Overview: the module's state, what needs attention, and the diagram. */
import { faultsOf, troubledSince } from './diagnosis.js';
import { drawDiagram, layOutDiagram } from './diagram.js';
import { h } from './dom.js';
import { count, dateAndTime, duration } from './format.js';
import { lamp, mark } from './marks.js';
import { address, facts, note, panel } from './widgets.js';

/** @import { Status, View } from './types.js' */

const faultsShown = 6;

/** @param {Status} status */
function drawSummary(status) {
  const devices = status.endpoints.flatMap((endpoint) => endpoint.devices);
  const clients = status.endpoints.reduce((sum, each) => sum + (each.figures.connections ?? 0), 0);
  const online = devices.filter((device) => device.up).length;
  return h('section.panel.summary', facts([
    ['Module status', lamp(status.module)],
    ['Devices online', h('span.value', `${online} of ${devices.length}`)],
    ['TCP clients', h('span.value', count(clients))],
    ['Running for', h('span.value', duration(status.uptime_seconds))],
    ['Version', status.version],
  ]));
}

/** @param {Status} status */
function drawFaults(status) {
  const faults = faultsOf(status);
  return faults.length > 0 && panel('Needs attention', h('span.quiet', count(faults.length)),
    h('ul.faults', faults.slice(0, faultsShown).map(({ what, words, href, source }) => {
      const since = troubledSince(source);
      return h('li', { key: what }, h('a', { href }, mark('fault', what), h('span', words),
        h('span.quiet', since && `since ${dateAndTime(since).slice(0, -4)}`)));
    })),
    faults.length > faultsShown && note(h('a', { href: address('devices', { troubled: 'yes' }) },
      `${faults.length - faultsShown} more`)));
}

/** @type {View} */
export const overview = {
  title: 'Overview',
  draw: (status) => [drawSummary(status), drawFaults(status), drawDiagram(status)],
  drawn: layOutDiagram,
};
