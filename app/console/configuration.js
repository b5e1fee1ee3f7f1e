/** @file The Configuration view: read, edit, check, apply and download the gateway's file. */
import { appliedWords, attempt, confirmed, mayChange } from './actions.js';
import { get, Refusal, saveAs, send } from './api.js';
import { ask } from './dialogs.js';
import { h } from './dom.js';
import { plural } from './format.js';
import { icon } from './marks.js';
import { button, controls, liveButton, note, segments, spacer } from './widgets.js';

/** @import { Configuration, Problem, View } from './types.js' */

const diffLinesShown = 12;
/** A file may be large, and seldom changes. */
const rereadMs = 5000;

/** What the draft started from. @type {Configuration | null} */
let base = null;
/** What the gateway has now. @type {Configuration | null} */
let latest = null;
let readAt = 0;
const draft = { text: '' };
let tab = 'file';
/** @type {Problem[]} */
let problems = [];

/** A text area turns every line end into a line feed. @param {Configuration} configuration */
function textOf(configuration) {
  return configuration.text.replace(/\r\n?/g, '\n');
}

function isEdited() {
  return base !== null && draft.text !== textOf(base);
}

/** @param {Configuration} configuration */
function startFrom(configuration) {
  base = latest = configuration;
  draft.text = textOf(configuration);
}

/** @param {string} method @param {string} route @param {unknown} [body] */
async function replaceRunning(method, route, body) {
  problems = [];
  try {
    const applied = await send(method, route, body);
    startFrom(await get('/config'));
    return `Applied. ${appliedWords(applied)}`;
  } catch (error) {
    if (!(error instanceof Refusal) || error.status === 0) {
      throw error;
    }
    ({ problems } = error);
    throw new Error(`Not applied; the old configuration keeps running: ${error.message}`);
  }
}

async function check() {
  if (!await mayChange()) {
    return false;
  }
  ({ problems } = await send('POST', '/config/check', draft));
  return problems.length === 0 && 'The configuration is sound.';
}

/** Everything from the first line that differs to the last. @param {Configuration} from */
function drawDifference(from) {
  const [old, next] = [textOf(from), draft.text].map((text) => text.split('\n'));
  let start = 0;
  while (start < Math.min(old.length, next.length) && old[start] === next[start]) {
    start += 1;
  }
  while (Math.min(old.length, next.length) > start && old.at(-1) === next.at(-1)) {
    old.pop();
    next.pop();
  }
  /** @param {string} tag @param {string} sign @param {string[]} lines */
  const part = (tag, sign, lines) => [
    lines.slice(0, diffLinesShown).map((line) => h(tag, `${sign} ${line}`)),
    lines.length > diffLinesShown && h(tag, `${sign} and ${lines.length - diffLinesShown} more`),
  ];
  return [h('p', `From line ${start + 1}:`),
    h('pre.difference', part('del', '-', old.slice(start)), part('ins', '+', next.slice(start)))];
}

const restartWarning = h('p', 'Endpoints whose settings change are restarted, which interrupts ' +
  'their I/O. The others keep running.');

/** @param {Configuration} from */
async function apply(from) {
  const difference = drawDifference(from);
  return await confirmed('Apply this configuration?', 'Apply', difference, restartWarning) &&
    replaceRunning('PUT', '/config', { text: draft.text, replaces: from.digest });
}

async function reload() {
  return await confirmed('Apply the file on the gateway\'s disk?', 'Reload', restartWarning) &&
    replaceRunning('POST', '/config/reload');
}

async function discard() {
  const content = () => h('p', 'The editor goes back to the gateway\'s file.');
  if (await ask({ title: 'Discard edits?', verb: 'Discard', content, risky: true }) && latest) {
    startFrom(latest);
    problems = [];
  }
}

/** @param {Problem} problem */
function goTo({ line, column }) {
  const editor = /** @type {HTMLTextAreaElement} */ (document.querySelector('.editor textarea'));
  const lines = draft.text.split('\n');
  const start = lines.slice(0, line - 1).reduce((sum, each) => sum + each.length + 1, 0);
  editor.focus({ preventScroll: true });
  editor.setSelectionRange(start + Math.max(column - 1, 0), start + (lines[line - 1] ?? '').length);
  document.querySelector('.editor')?.scrollTo(0, editor.offsetHeight * (line - 5) / lines.length);
}

/** @param {Problem} problem */
function drawProblem(problem) {
  const place = `line ${problem.line}`;
  return h('li', icon('failed'),
    problem.file ? h('b', `${problem.file}, ${place}`)
      : problem.line > 0 && button(place, () => goTo(problem), { class: 'link' }),
    h('span', problem.words));
}

/** The text area is as large as its text, so that it scrolls together with the line numbers.
 * @param {string} text */
function drawEditor(text) {
  const lines = text.split('\n');
  const size = { rows: lines.length, wrap: 'off',
    cols: lines.reduce((most, line) => Math.max(most, line.length + 2), 1) };
  return h('div.editor.mono', { key: tab },
    h('pre', { 'aria-hidden': 'true' }, lines.map((_, index) => index + 1).join('\n')),
    tab === 'file' ? controls(draft).lines('text', { ...size, 'aria-label': 'Configuration file' })
      : h('textarea', { ...size, readonly: true, value: text, 'aria-label': 'In effect' }));
}

addEventListener('beforeunload', (event) => isEdited() && event.preventDefault());

/** @type {View} */
export const configuration = {
  title: 'Configuration',
  enter() {
    readAt = 0;
  },
  async poll() {
    if (Date.now() - readAt < rereadMs) {
      return;
    }
    const before = latest;
    const answer = await get('/config');
    if (latest !== before) {
      return; // An apply has overtaken this answer.
    }
    [latest, readAt] = [answer, Date.now()];
    if (!isEdited()) {
      startFrom(answer);
    }
  },
  draw() {
    if (!base || !latest) {
      return note('Reading…');
    }
    const from = base;
    const text = tab === 'file' ? draft.text : latest.effective;
    const name = tab === 'file' ? 'fieldmux.yaml' : 'fieldmux-in-effect.yaml';
    return [
      h('div.toolbar',
        segments([['file', 'File'], ['effective', 'In effect']], tab, (value) => (tab = value)),
        h('span.quiet.path', latest.file || 'built in; changes last until the program ends'),
        spacer,
        button('Download', () => saveAs(name, new Blob([text]))),
        tab === 'file' && [
          isEdited() ? button('Discard…', discard)
            : liveButton('Reload…', () => attempt(reload), { disabled: !latest.file }),
          liveButton('Check', () => attempt(check)),
          liveButton('Apply…', () => attempt(() => apply(from)),
            { class: 'primary', disabled: !isEdited() })]),
      h('section.panel.fills', drawEditor(text),
        tab === 'file' && problems.length > 0 &&
          h('ul.problems', { role: 'alert' }, problems.map(drawProblem)),
        h('footer',
          h('span.quiet', plural(text.split('\n').length, 'line')),
          isEdited() && h('b', 'Edited, not applied'),
          latest.digest !== base.digest && h('span.mark', icon('warning'),
            h('span', 'The gateway\'s file has changed since you began to edit.')),
          latest.remote.length > 0 &&
            h('span', `Changed remotely, see In effect: ${latest.remote.join(', ')}`),
          text.includes('(hidden ') && h('span.quiet', 'Secrets are hidden, and kept on Apply.'))),
    ];
  },
};
