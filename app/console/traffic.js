/** @file The Traffic view. Asking for lines is what keeps the gateway recording them. */
import { attempt } from './actions.js';
import { download, get } from './api.js';
import { h } from './dom.js';
import { count, dateAndTime, plural } from './format.js';
import { gateway, refresh } from './gateway.js';
import { mark } from './marks.js';
import { button, controls, liveButton, note, spacer, table } from './widgets.js';

/** @import { Line, View } from './types.js' */

const maxLines = 500;
const protocols = [['', 'All protocols'], ['can', 'CAN'], ['devicenet', 'DeviceNet'],
  ['modbus', 'Modbus'], ['enip', 'EtherNet/IP'], ['serial', 'Serial']];

const filters = { source: '', protocol: '', match: '' };
/** @type {string[] | null} */
let sources = null;
let paused = false;
/** Where the view last scrolled itself to. Anything above that is the user's doing. */
let followedTo = 0;
let trace = newTrace();

function newTrace() {
  return { lines: /** @type {Line[]} */ ([]), after: 0, dropped: 0, restarts: gateway.restarts };
}

function startAgain() {
  trace = newTrace();
  paused = false;
  refresh();
}

function filterQuery() {
  return new URLSearchParams(Object.entries(filters).filter(([, value]) => value));
}

/** A source that is faster than the page must not leave it behind, so it skips to the newest.
 * @param {typeof trace} mine @param {URLSearchParams} query */
async function readOn(mine, query) {
  const read = (/** @type {number} */ after, limit = maxLines) =>
    get(`/traffic?after=${after}&limit=${limit}&${query}`);
  const newest = (await read(0, 0)).last;
  let page = await read(mine.after);
  if (page.last < newest) {
    page = await read(Math.max(mine.after, newest - maxLines));
    mine.lines = [];
  } else if (page.missed > 0) {
    mine.lines = [];
  }
  mine.lines = [...mine.lines, ...page.lines].slice(-maxLines);
  mine.after = page.last;
  mine.dropped = page.dropped;
}

function scroller() {
  return document.querySelector('.trace');
}

/** Lines stand still for someone who has scrolled back or is selecting text. */
function isHeld() {
  const box = scroller();
  if (!box || paused) {
    return paused;
  }
  const selection = getSelection();
  const end = Math.min(followedTo, box.scrollHeight - box.clientHeight);
  return box.scrollTop < end - 4 ||
    Boolean(selection && !selection.isCollapsed && box.contains(selection.anchorNode));
}

/** What is on the page; `trace.lines` runs on while that is held. @type {Line[]} */
let shown = [];
let held = false;

function follow() {
  paused = false;
  getSelection()?.removeAllRanges();
  followedTo = 0;
}

/** @param {Line} line */
function drawLine({ number, time, source, direction, peer, words, hex }) {
  return h('tr', { key: number },
    h('td.mono.quiet', dateAndTime(time).slice(11)),
    h('td', source, peer && h('span.quiet', ` ${peer}`)),
    h('td.quiet', direction === 'in' ? '← in' : '→ out'),
    h('td', words), h('td.mono.quiet', hex));
}

/** @param {string} format @param {string} name */
function downloadButton(format, name) {
  return liveButton(`Save ${format}`,
    () => attempt(() => download(`/traffic/${format}?${filterQuery()}`, name)));
}

function drawProgress() {
  if (gateway.refusal) {
    return mark('fault', 'not recording');
  }
  return held ? mark('off', 'held; still recording') : mark('good', 'following');
}

/** @type {View} */
export const traffic = {
  title: 'Traffic',
  enter(query) {
    if (String(query)) {
      for (const name of Object.keys(filters)) {
        Reflect.set(filters, name, query.get(name) ?? '');
      }
    }
    sources = null;
    startAgain();
  },
  async poll() {
    /** @type {{sources: {name: string}[]}} */
    const offered = await get('/traffic/sources');
    sources = offered.sources.map(({ name }) => name);
    if (!sources.includes(filters.source)) {
      filters.source = '';
    }
    if (trace.restarts !== gateway.restarts) {
      trace = newTrace();
    }
    await readOn(trace, filterQuery());
  },
  draw() {
    held = isHeld() && trace.after > 0;
    shown = held ? shown : trace.lines;
    const { choice, search } = controls(filters, startAgain);
    return [
      h('div.toolbar',
        choice('source', [['', 'All sources'], ...(sources ?? [filters.source].filter(Boolean))],
          { 'aria-label': 'Source' }),
        choice('protocol', protocols, { 'aria-label': 'Protocol' }),
        search('match', 'Words, hex or peer'),
        button(held ? 'Follow' : 'Pause', held ? follow : () => (paused = true)),
        button('Clear', () => (shown = trace.lines = [])),
        spacer, downloadButton('pcapng', 'fieldmux.pcapng'),
        downloadButton('candump', 'fieldmux.log')),
      h('section.panel.fills',
        h('div.trace', { tabindex: 0, role: 'region', 'aria-label': 'Lines' },
          table('lines', ['Time', 'Source', '', 'Message', 'Bytes'], shown.map(drawLine)),
          shown.length === 0 && note('Nothing that fits the filters has passed yet.')),
        h('footer', drawProgress(),
          h('span.quiet', `last ${plural(shown.length, 'line')}`),
          trace.dropped > 0 && mark('warning', `${count(trace.dropped)} dropped`))),
    ];
  },
  drawn() {
    const box = scroller();
    if (box && !held) {
      box.scrollTop = box.scrollHeight;
      followedTo = box.scrollTop;
    }
  },
};
