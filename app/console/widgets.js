/** @file The parts that views are made of: panels, tables and forms. */
import { h } from './dom.js';
import { count } from './format.js';
import { isLive } from './gateway.js';

/** @import { Child, Props, Tag } from './dom.js' */

const rowsAtOnce = 100;
/** How many rows each long table has been asked to show. @type {Map<string, number>} */
const rowsShown = new Map();

/** @param {string} title @param {Child} beside What follows the title. @param {Child[]} content */
export function panel(title, beside, ...content) {
  return h('section.panel', { key: title, 'aria-label': title },
    h('header', h('h2', title), beside), content);
}

/** Pushes what follows to the right. */
export const spacer = h('span.spacer');

/** @param {Child[]} words */
export function note(...words) {
  return h('p.note', words);
}

/** A heading may end in classes for its cells, as in "Age.number".
 * @param {string} name Its class. @param {string[]} headings @param {Child} rows */
export function table(name, headings, rows) {
  const cells = headings.map((heading) => {
    const [words, ...classes] = heading.split('.');
    return h('th', { scope: 'col', class: classes.join(' ') }, words);
  });
  return h('table', { class: name }, h('thead', h('tr', cells)), h('tbody', rows));
}

/**
 * The first rows of a long table, and a button for more.
 * @template Item
 * @param {string} name @param {Item[]} items @param {(item: Item) => Child} row
 */
export function someRows(name, items, row) {
  const shown = rowsShown.get(name) ?? rowsAtOnce;
  const more = () => rowsShown.set(name, shown + 2 * rowsAtOnce);
  return [
    items.slice(0, shown).map(row),
    items.length > shown && h('tr', h('td.more', { colspan: 9 },
      `${count(shown)} of ${count(items.length)} `, button('Show more', more))),
  ];
}

/** @param {Child} words @param {() => unknown} onclick @param {Props} [props] */
export function button(words, onclick, props = {}) {
  return h('button', { type: 'button', onclick, ...props }, words);
}

/** For what needs the gateway. @type {typeof button} */
export function liveButton(words, onclick, props = {}) {
  return button(words, onclick, { ...props, disabled: !isLive() || props.disabled });
}

/** @param {string} words @param {Props} [props] */
export function submit(words, props = {}) {
  return h('button.primary', { disabled: !isLive(), ...props }, words);
}

/** @param {() => unknown} act @param {Child[]} content */
export function form(act, ...content) {
  const onsubmit = (/** @type {Event} */ event) => {
    event.preventDefault();
    return act();
  };
  return h('form', { onsubmit }, content);
}

/** A link to a view. @param {string} view @param {Record<string, string>} query */
export function address(view, query = {}) {
  return `#${view}?${new URLSearchParams(query)}`.replace(/\?$/, '');
}

/** @param {string} label @param {Tag} control */
export function field(label, control) {
  control.props['aria-label'] = label;
  return h('label.field', { key: label }, h('span', label), control);
}

/**
 * Controls that show and edit the members of `state`.
 * @template {Record<string, unknown>} State
 * @param {State} state @param {() => void} [changed]
 */
export function controls(state, changed = () => {}) {
  /** @typedef {keyof State & string} Key */
  /** @param {Key} key @param {'value' | 'checked'} property */
  const bind = (key, property = 'value') => ({
    [property]: state[key],
    oninput: (/** @type {Event & {target: HTMLInputElement}} */ event) => {
      Reflect.set(state, key, event.target[property]);
      changed();
    },
  });
  const plain = { autocomplete: 'off', autocapitalize: 'off', spellcheck: 'false' };
  return {
    /** @param {Key} key @param {Props} [props] */
    text: (key, props) => h('input', { ...plain, ...bind(key), ...props }),
    /** @param {Key} key @param {Props} [props] */
    lines: (key, props) => h('textarea', { ...plain, ...bind(key), ...props }),
    /** @param {Key} key @param {string} label */
    search: (key, label) =>
      h('input', { type: 'search', placeholder: label, 'aria-label': label, ...bind(key) }),
    /** @param {Key} key @param {string} label */
    check: (key, label) =>
      h('label.check', h('input', { type: 'checkbox', ...bind(key, 'checked') }), label),
    /** A choice that is no longer offered gives way to the first.
     * @param {Key} key @param {(string | string[])[]} options Each a value, or [value, words].
     * @param {Props} [props] */
    choice: (key, options, props) => {
      const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
      if (pairs.length > 0 && !pairs.some(([value]) => value === state[key])) {
        Reflect.set(state, key, pairs[0][0]);
      }
      return h('select', { ...bind(key), ...props },
        pairs.map(([value, words]) => h('option', { key: value, value }, words)));
    },
  };
}

/** Buttons of which one is pressed.
 * @param {string[][]} options [value, words] @param {string} chosen
 * @param {(value: string) => void} choose */
export function segments(options, chosen, choose) {
  return h('span.segments', options.map(([value, words]) =>
    button(words, () => choose(value), { 'aria-pressed': String(value === chosen) })));
}

/** @param {[string, Child][]} pairs */
export function facts(pairs) {
  return h('dl', pairs.map(([name, value]) =>
    h('div', { key: name }, h('dt', name), h('dd', value))));
}
