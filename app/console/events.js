/** @file The Events view: faults, recoveries and changes, newest first. */
import { saveAs } from './api.js';
import { h } from './dom.js';
import { count, dateAndTime, matches, plural } from './format.js';
import { gateway } from './gateway.js';
import { levelMark } from './marks.js';
import { button, controls, note, someRows, spacer, table } from './widgets.js';

/** @import { PlantEvent, View } from './types.js' */

const state = { filter: '', troubles: false };
const { search, check } = controls(state);

/** @param {PlantEvent[]} shown */
function save(shown) {
  const lines = shown.map(({ time, level, source, words }) =>
    `${time} ${level} ${source}: ${words}\n`);
  saveAs('fieldmux-events.txt', new Blob(lines));
}

/** @param {PlantEvent} event */
function drawEvent({ number, time, level, source, words }) {
  return h('tr', { key: number }, h('td.mono.quiet', dateAndTime(time)),
    h('td', levelMark(level)), h('td', source), h('td', words));
}

/** @type {View} */
export const events = {
  title: 'Events',
  enter(query) {
    state.filter = query.get('filter') ?? '';
  },
  draw() {
    const shown = gateway.events.filter(({ level, source, words }) =>
      (!state.troubles || level !== 'info') && matches(state.filter, source, words));
    return [
      h('div.toolbar', search('filter', 'Filter events'),
        check('troubles', 'Only warnings and errors'), spacer,
        h('span.quiet', `${count(shown.length)} of ${plural(gateway.events.length, 'event')}`),
        button('Save', () => save(shown))),
      h('section.panel',
        table('events', ['Time', 'Level', 'Source', 'Event'],
          someRows('events', [...shown].reverse(), drawEvent)),
        shown.length === 0 && note('No event fits the filter.')),
    ];
  },
};
