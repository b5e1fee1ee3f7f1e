/** @file An image's named points, in engineering units. */
import { attempt, confirmed, mayChange } from './actions.js';
import { get, path, send } from './api.js';
import { ask } from './dialogs.js';
import { h } from './dom.js';
import { matches } from './format.js';
import { healthMark } from './marks.js';
import { controls, facts, field, liveButton, panel, someRows, spacer, table } from './widgets.js';

/** @import { Point } from './types.js' */

const state = { filter: '' };
/** @type {Point[]} */
let points = [];

export function forgetPoints() {
  points = [];
}

export async function pollPoints() {
  ({ points } = await get('/points'));
}

/** @param {Point} point */
async function setPoint({ name, unit }) {
  const typed = { value: '' };
  const route = path`/points/${name}`;
  const content = () =>
    field(unit ? `Value in ${unit}` : 'Value', controls(typed).text('value', { required: true }));
  if (!await mayChange() || !await ask({ title: `Set ${name}`, verb: 'Continue', content })) {
    return false;
  }
  /** @type {Point} */
  const now = await get(route);
  if (!await confirmed(`Write ${name}?`, 'Write',
    facts([['Now', now.text ? `${now.text} ${unit}` : now.health],
      ['New', `${typed.value} ${unit}`]]),
    h('p', 'Outputs can move machines.'))) {
    return false;
  }
  const written = await send('PUT', route, { value: typed.value.trim() });
  return `Wrote ${name}: ${written.text || typed.value} ${unit}`;
}

/** @param {Point} point */
function drawPoint(point) {
  const { name, area, at, type, unit, health, text } = point;
  return h('tr', { key: name },
    h('td', name),
    h('td.number', h('b.value', health === 'good' ? text : '–')), h('td.quiet', unit),
    h('td', healthMark(health)),
    h('td.quiet', `${area === 'inputs' ? 'in' : 'out'} ${at}, ${type}`),
    h('td.actions', area === 'outputs' &&
      liveButton('Set…', () => attempt(() => setPoint(point)), { 'aria-label': `Set ${name}` })));
}

/** @param {string} image */
export function drawPoints(image) {
  const own = points.filter((point) => point.image === image);
  return own.length > 0 &&
    panel('Points', [spacer, controls(state).search('filter', 'Filter points')],
      table('points', ['Name', 'Value.number', '', 'Health', 'Place', ''],
        someRows('points', own.filter(({ name }) => matches(state.filter, name)), drawPoint)));
}
