/** @file Rates over the last minute, from the counters of successive polls, and their plots. */
import { h } from './dom.js';
import { count } from './format.js';

/** @import { Status } from './types.js' */

const samples = 60;
const maxGapSeconds = 5;
const plot = { width: 72, height: 20 };

/** A thing's rate is that of the first counter here that it has. */
const counters = [
  ['can_frames_total', 'frames/s'],
  ['can_bridge_frames_total', 'frames/s'],
  ['port_bytes_total', 'bytes/s'],
  ['enip_packets_total', 'packets/s'],
  ['poll_round_trip_seconds_count', 'polls/s'],
  ['requests_total', 'requests/s'],
];

/** @type {Map<string, {unit: string, total: number, at: number, rates: number[]}>} */
let series = new Map();

export function forgetRates() {
  series = new Map();
}

/** @param {Status} status */
export function sampleRates(status) {
  const before = series;
  const at = status.uptime_seconds;
  forgetRates();
  // A DeviceNet slave counts only its explicit requests, so a busy one would look silent.
  const endpoints = status.endpoints.filter(({ type }) => type !== 'devicenet_slave');
  const kinds = { bus: status.buses, port: status.ports, endpoint: endpoints };
  for (const [kind, things] of Object.entries(kinds)) {
    for (const { name, figures } of things) {
      const counter = counters.find(([figure]) => figure in figures);
      if (!counter) {
        continue;
      }
      const key = `${kind} ${name}`;
      const now = { unit: counter[1], total: figures[counter[0]] ?? 0, at, rates: [] };
      const old = before.get(key);
      if (!old || now.total < old.total || at - old.at > maxGapSeconds) {
        series.set(key, now);
      } else if (at - old.at < 0.5) {
        series.set(key, old);
      } else {
        const rates = [...old.rates, (now.total - old.total) / (at - old.at)].slice(-samples);
        series.set(key, { ...now, rates });
      }
    }
  }
}

/** A small plot from zero up, and the latest rate. @param {string} key As in "bus dnet". */
export function ratePlot(key) {
  const { rates, unit } = series.get(key) ?? {};
  if (!rates) {
    return h('span.rate');
  }
  const { width, height } = plot;
  const top = Math.max(1, ...rates) * 1.2;
  const step = width / Math.max(rates.length - 1, 9);
  const left = width - step * (rates.length - 1);
  const line = rates
    .map((rate, index) => `${left + index * step},${(height - 1) * (1 - rate / top)}`)
    .join('L');
  const latest = rates.at(-1);
  return h('span.rate',
    h('svg', { ...plot, viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: 'none' },
      h('path.axis', { d: `M0,${height - 0.5}H${width}` }),
      line && h('path.area', { d: `M${left},${height}L${line}V${height}Z` }),
      line && h('path.line', { d: `M${line}` })),
    h('span', h('b.value', latest === undefined ? '–' : count(latest)), ` ${unit}`));
}
