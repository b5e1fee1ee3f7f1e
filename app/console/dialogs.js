/** @file What interrupts the user: questions, and word of how an action went. */
import { h, redraw, render } from './dom.js';
import { sentence } from './format.js';
import { icon } from './marks.js';
import { button, form } from './widgets.js';

/** @import { Child } from './dom.js' */

const noticeMs = 6000;

/** @type {{ok: boolean, words: string} | null} */
let notice = null;

/** A failure stays until it is dismissed or the next action begins.
 * @param {boolean} ok @param {string} words */
export function tell(ok, words) {
  const mine = { ok, words: sentence(words) };
  notice = mine;
  if (ok) {
    setTimeout(() => notice === mine && dismiss(), noticeMs);
  }
  redraw();
}

export function dismiss() {
  notice = null;
  redraw();
}

export function drawNotice() {
  return h('div.notices', { role: 'status' }, notice && h('div.notice',
    icon(notice.ok ? 'good' : 'failed'), h('span', notice.words), button('Dismiss', dismiss)));
}

/**
 * @typedef {object} Question
 * @property {string} title
 * @property {string} verb The words on the button that says yes.
 * @property {() => Child} content
 * @property {() => Promise<unknown>} [accept] If it fails, the dialog says why and stays open.
 * @property {boolean} [risky] Enter alone then cancels.
 */

/** @param {Question} question @returns {Promise<boolean>} Whether it was accepted. */
export function ask({ title, verb, content, accept, risky }) {
  const dialog = document.body.appendChild(document.createElement('dialog'));
  dialog.setAttribute('aria-label', title);
  let failure = '';
  let busy = false;
  const draw = () => render(dialog, form(agree,
    h('h2', title),
    h('div.content', content()),
    failure && h('p.failure', { role: 'alert' }, icon('failed'), h('span', sentence(failure))),
    h('footer',
      button('Cancel', () => dialog.close(), { autofocus: risky }),
      h('button', { class: risky ? 'risky' : 'primary', 'aria-busy': String(busy) }, verb))));
  async function agree() {
    if (busy) {
      return;
    }
    [busy, failure] = [true, ''];
    draw();
    try {
      await accept?.();
      dialog.close('yes');
    } catch (error) {
      failure = /** @type {Error} */ (error).message;
    }
    busy = false;
    draw();
    if (failure && !dialog.open) {
      tell(false, failure);
    }
  }
  draw();
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      dialog.remove();
      resolve(dialog.returnValue === 'yes');
    };
  });
}
