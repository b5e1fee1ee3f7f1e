/** @file The Images view: a page of an area's bytes, and the ranges that lie in it. */
import { attempt, confirmed } from './actions.js';
import { get, path, Refusal, send } from './api.js';
import { h } from './dom.js';
import { bytesOf, count, duration, hex, hexOf, plural, wholeNumber } from './format.js';
import { refresh } from './gateway.js';
import { healthMark } from './marks.js';
import { drawPoints, forgetPoints, pollPoints } from './points.js';
import { button, controls, facts, field, form, note, panel, segments, someRows, spacer, submit,
  table } from './widgets.js';

/** @import { Area, Range, Status, View } from './types.js' */

const rowBytes = 16;
const pageBytes = 256;
const lastByte = 2 ** 24;

/** `at` and `bytes` are the selection, which also chooses the page. */
const state = { image: '', area: 'inputs', at: 0, bytes: 1 };
const typed = { goTo: '', at: '0', hex: '' };
const { text } = controls(typed);
/** The page as last read, and the route that gave it. @type {{route: string, area: Area} | null} */
let latest = null;

/** The range that a link asked for, until it has been looked up.
 * @type {{endpoint: string | null, label: string | null} | null} */
let sought = null;

/** @param {number} at @param {number} bytes */
function select(at, bytes = 1) {
  Object.assign(state, { at, bytes });
  typed.at = String(at);
  refresh();
}

/** Reads the whole area, once. @param {NonNullable<typeof sought>} range */
async function seek({ endpoint, label }) {
  /** @type {Area} */
  const { ranges } = await get(path`/images/${state.image}/inputs`);
  const found = ranges.find((range) =>
    range.endpoint === endpoint && ` ${range.label.replaceAll(',', '')} `.includes(` ${label} `));
  if (found) {
    select(found.at, found.bytes);
  }
}

/** @param {Status} status */
function pageOf(status) {
  const image = status.images.find(({ name }) => name === state.image);
  const size = (state.area === 'inputs' ? image?.input_bytes : image?.output_bytes) ?? 0;
  const at = Math.floor(Math.max(0, Math.min(state.at, size - 1)) / pageBytes) * pageBytes;
  const bytes = Math.min(pageBytes, size - at);
  const route = path`/images/${state.image}/${state.area}?at=${at}&bytes=${bytes}`;
  return { size, at, bytes, route };
}

/** A window on the inputs is stale if any device in it is, which says nothing of this byte.
 * @param {Area} area @param {number} at */
function rangeAt(area, at) {
  const covering = area.ranges.filter((range) => range.at <= at && at < range.at + range.bytes);
  return covering.find(({ use }) => use !== 'window') ??
    (area.area === 'outputs' ? covering[0] : undefined);
}

/** @param {Area} area @param {number} at @param {number} byte */
function drawByte(area, at, byte) {
  const range = rangeAt(area, at);
  const classes = [range?.health ?? 'unmapped', range?.at === at && 'first',
    at >= state.at && at < state.at + state.bytes && 'selected'];
  const owner = range ? `${range.endpoint}, ${range.label}, ${range.health}` : 'unmapped';
  return h('td.value', { class: classes.filter(Boolean).join(' '), title: `Byte ${at}: ${owner}`,
    onclick: () => select(at) }, hex(byte));
}

/** @param {Area} area @param {number[]} bytes */
function drawBytes(area, bytes) {
  const rows = [];
  for (let start = 0; start < bytes.length; start += rowBytes) {
    const at = area.at + start;
    rows.push(h('tr', { key: at }, h('th', { scope: 'row' }, at),
      bytes.slice(start, start + rowBytes).map((byte, index) => drawByte(area, at + index, byte))));
  }
  return table('bytes mono', ['', ...Array.from({ length: rowBytes }, (_, n) => `+${n}`)], rows);
}

/** The selected byte, and the word that starts there. @param {Area} area @param {number[]} bytes */
function drawReading(area, bytes) {
  const offset = state.at - area.at;
  if (offset < 0 || offset >= bytes.length) {
    return null;
  }
  const [first, second] = bytes.slice(offset);
  const healthAt = (/** @type {number} */ at) => rangeAt(area, at)?.health ?? 'unmapped';
  const healths = [healthAt(state.at), healthAt(state.at + 1)];
  /** @param {string | number} value @param {number} length */
  const shown = (value, length) => h('span.value.mono',
    { class: healths.slice(0, length).includes('stale') && 'stale' },
    offset + length > bytes.length ? '–' : value);
  return h('div.reading', facts([
    [`Byte ${state.at}`, healthMark(healths[0])],
    ['Decimal', shown(first, 1)],
    ['Bits 7 to 0', shown(first.toString(2).padStart(8, '0'), 1)],
    ['uint16be', shown(first * 256 + second, 2)],
    ['uint16le', shown(second * 256 + first, 2)],
  ]));
}

/** @param {Range} range */
function drawRange({ at, bytes, endpoint, label, health, age_seconds: age }) {
  const span = bytes > 1 ? `${at}–${at + bytes - 1}` : at;
  const isSelected = at === state.at && bytes === state.bytes;
  return h('tr', { key: `${at} ${endpoint} ${label}`, class: isSelected && 'selected' },
    h('td', button(span, () => select(at, bytes), { class: 'link mono' })),
    h('td', endpoint, ' ', h('span.quiet', label)),
    h('td', healthMark(health)), h('td.number.value', duration(age)));
}

async function writeBytes() {
  const at = wholeNumber('the first byte', typed.at, lastByte);
  const data = bytesOf(typed.hex);
  const route = path`/images/${state.image}/outputs`;
  /** @type {Area} */
  const now = await get(`${route}?at=${at}&bytes=${data.length}`);
  const reached = now.ranges.filter(({ use }) => use === 'data')
    .map(({ endpoint, label }) => `${endpoint}: ${label}`);
  const what = `${plural(data.length, 'byte')} at ${at} of ${state.image}`;
  if (!await confirmed(`Write ${what}?`, 'Write',
    facts([['Now', h('code', now.hex)], ['New', h('code', hexOf(data))],
      ['Goes to', reached.join('; ') || 'no device']]),
    h('p', 'Outputs can move machines.'))) {
    return false;
  }
  await send('PUT', route, { at, hex: hexOf(data) });
  return `Wrote ${what}.`;
}

/** @param {Status} status */
function drawPager(status) {
  const { size, at, bytes } = pageOf(status);
  const goTo = () => attempt(async () => select(wholeNumber('the byte', typed.goTo, size - 1)));
  return size > 0 && [
    h('span.quiet', `${count(at)}–${count(at + bytes - 1)} of ${count(size)}`), spacer,
    form(goTo, text('goTo', { placeholder: 'Go to byte', 'aria-label': 'Go to byte', size: 10 })),
    button('Previous', () => select(at - pageBytes), { disabled: at === 0 }),
    button('Next', () => select(at + pageBytes), { disabled: at + bytes >= size }),
  ];
}

/** @param {Status} status */
function drawArea(status) {
  const { size, route } = pageOf(status);
  const area = latest?.route === route ? latest.area : null;
  const bytes = bytesOf(area?.hex ?? '');
  const legend = state.area === 'inputs' ? ['good', 'stale', 'unmapped']
    : ['driven', 'idle', 'unmapped'];
  return h('div.area',
    panel('Bytes', drawPager(status),
      state.area === 'outputs' && size > 0 && form(() => attempt(writeBytes),
        field('First byte', text('at', { size: 7, required: true })),
        field('Bytes in hex', text('hex', { class: 'mono', placeholder: '01 FF', required: true })),
        submit('Write…')),
      area ? [drawReading(area, bytes), drawBytes(area, bytes),
        h('p.legend', legend.map((name) => h('span', h('span.mono', { class: name }, '00'), name)))]
        : note(size > 0 ? 'Reading…' : `This image has no ${state.area}.`)),
    h('div',
      drawPoints(state.image),
      panel('Ranges', h('span.quiet', 'in these bytes'), area?.ranges.length
        ? table('ranges', ['Bytes', 'Owner', 'Health', 'Age.number'],
          someRows('ranges', area.ranges, drawRange))
        : note(area || size === 0 ? 'Nothing is mapped here.' : 'Reading…'))));
}

/** @type {View} */
export const images = {
  title: 'Images',
  enter(query) {
    latest = null;
    forgetPoints();
    if (query.has('image')) {
      Object.assign(state, { image: query.get('image'), area: 'inputs', at: 0, bytes: 1 });
    }
    sought = query.has('label')
      ? { endpoint: query.get('endpoint'), label: query.get('label') } : null;
  },
  async poll(status) {
    if (sought) {
      const range = sought;
      sought = null;
      await seek(range);
    }
    const { size, route } = pageOf(status);
    try {
      const [area] = await Promise.all([size > 0 && get(route), pollPoints()]);
      latest = area ? { route, area } : null;
    } catch (error) {
      if (error instanceof Refusal && error.status !== 0) {
        latest = null;
        forgetPoints();
      }
      throw error;
    }
  },
  draw(status) {
    if (status.images.length === 0) {
      return note('This gateway has no images.');
    }
    const largest = [...status.images].sort((one, other) => other.input_bytes - one.input_bytes)[0];
    state.image ||= largest.name;
    const chooseArea = (/** @type {string} */ area) => {
      state.area = area;
      select(0);
    };
    return [
      h('div.toolbar',
        controls(state, () => select(0))
          .choice('image', status.images.map(({ name }) => name), { 'aria-label': 'Image' }),
        segments([['inputs', 'Inputs'], ['outputs', 'Outputs']], state.area, chooseArea)),
      drawArea(status),
    ];
  },
};
