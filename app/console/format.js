/** @file Numbers, times and bytes as people read and type them. */

const wholeNumbers = new Intl.NumberFormat('en', { maximumFractionDigits: 0 });

/** @param {number | null | undefined} number */
export function count(number) {
  return wholeNumbers.format(number ?? 0);
}

/** @param {number} number @param {string} noun */
export function plural(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** @param {number | null | undefined} seconds */
export function duration(seconds) {
  if (typeof seconds !== 'number') {
    return '–';
  }
  if (seconds < 60) {
    return seconds < 1 ? `${Math.floor(seconds * 1000)} ms` : `${seconds.toFixed(1)} s`;
  }
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (hours >= 24) {
    return `${Math.floor(hours / 24)} d ${hours % 24} h`;
  }
  return hours > 0 ? `${hours} h ${minutes % 60} min` : `${minutes} min`;
}

/** In the browser's time zone, as 2031-04-09 14:05:00.250. @param {string | number} time */
export function dateAndTime(time) {
  const date = new Date(time);
  const local = new Date(date.getTime() - date.getTimezoneOffset() * 60000);
  return local.toISOString().replace('T', ' ').slice(0, -1);
}

/** @param {string | number} time */
export function clock(time) {
  return dateAndTime(time).slice(11, 19);
}

/** @param {number} number @param {number} digits */
export function hex(number, digits = 2) {
  return number.toString(16).toUpperCase().padStart(digits, '0');
}

/** @param {number[]} bytes */
export function hexOf(bytes) {
  return bytes.map((byte) => hex(byte)).join(' ');
}

/** @param {string} text Pairs of hex digits. */
export function bytesOf(text) {
  if (!/^\s*([0-9a-f]{2}\s*)*$/i.test(text)) {
    throw new Error(`expected pairs of hex digits such as 01 FF, not '${text}'`);
  }
  return (text.match(/\S\S/g) ?? []).map((pair) => parseInt(pair, 16));
}

/** Reads decimal, or hex after 0x.
 * @param {string} what @param {string} text @param {number} most @param {number} least */
export function wholeNumber(what, text, most, least = 0) {
  const number = /^(-?\d+|0x[0-9a-f]+)$/i.test(text.trim()) ? Number(text) : NaN;
  if (!(number >= least && number <= most)) {
    throw new Error(`${what} must be a number from ${least} to ${most}, not '${text}'`);
  }
  return number;
}

/** @param {string} words The API's words, which start in lower case. */
export function sentence(words) {
  return words.charAt(0).toUpperCase() + words.slice(1);
}

/** @param {string} filter @param {(string | undefined)[]} texts */
export function matches(filter, ...texts) {
  return texts.join('\n').toLowerCase().includes(filter.trim().toLowerCase());
}
