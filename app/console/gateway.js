/** @file What is known of the gateway, and whether that is still true. */
import { get, Refusal } from './api.js';
import { redraw } from './dom.js';
import { forgetRates, sampleRates } from './rates.js';

/** @import { PlantEvent, Session, Status, View } from './types.js' */

const pollMs = 1000;
/** Older values are marked as old, even while a request is still under way. */
const freshMs = 5000;
const maxEvents = 2000;

export const gateway = {
  /** @type {Session | null} */
  session: null,
  /** @type {Status | null} */
  status: null,
  /** Oldest first. @type {PlantEvent[]} */
  events: [],
  /** By this computer's clock, when the last poll that succeeded began. */
  heardAt: 0,
  /** Why the last poll failed, if it did. */
  silence: '',
  /** Why the gateway refused what the view asked of it, if it did. */
  refusal: '',
  /** How often the gateway has been seen to start again, which resets its numbering. */
  restarts: 0,
};

export function isLive() {
  return !gateway.silence && Math.abs(Date.now() - gateway.heardAt) < freshMs;
}

export function isLocked() {
  return Boolean(gateway.session?.login_to_read && !gateway.session.user);
}

/** @param {Status} status */
function startOf(status) {
  return Date.parse(status.time) - status.uptime_seconds * 1000;
}

async function readStatus() {
  /** @type {Status} */
  const status = await get('/status');
  const old = gateway.status;
  const startedLater = old && startOf(status) - startOf(old) > 1000;
  if (startedLater || status.uptime_seconds < (old?.uptime_seconds ?? 0)) {
    gateway.restarts += 1;
    gateway.events = [];
    forgetRates();
  }
  gateway.status = status;
  sampleRates(status);
  return status;
}

async function readEvents() {
  const { events } = await get(`/events?after=${gateway.events.at(-1)?.number ?? 0}`);
  const known = gateway.events.filter(({ number }) => number < (events[0]?.number ?? Infinity));
  gateway.events = [...known, ...events].slice(-maxEvents);
}

/** @param {View} view @param {Status} status */
async function readView(view, status) {
  try {
    await view.poll?.(status);
    gateway.refusal = '';
  } catch (error) {
    if (!(error instanceof Refusal) || error.status === 0) {
      throw error;
    }
    gateway.refusal = error.message;
  }
}

/** @param {View} view */
async function poll(view) {
  const began = Date.now();
  try {
    gateway.session = await get('/session');
    if (isLocked()) {
      Object.assign(gateway, { status: null, events: [] });
    } else {
      const status = await readStatus();
      await Promise.all([readEvents(), readView(view, status)]);
    }
    Object.assign(gateway, { heardAt: began, silence: '' });
  } catch (error) {
    gateway.silence = /** @type {Error} */ (error).message;
    forgetRates();
  }
  redraw();
}

let pollAgain = false;
let wake = () => {};

/** Polls at once, or as soon as the poll that is under way has ended. */
export function refresh() {
  pollAgain = true;
  wake();
}

/** Polls for good, one poll at a time. A hidden page asks nothing. @param {() => View} shownView */
export async function watchGateway(shownView) {
  let shownAsLive = false;
  setInterval(() => {
    if (shownAsLive !== isLive()) {
      shownAsLive = isLive();
      redraw();
    }
  }, pollMs / 4);
  document.addEventListener('visibilitychange', () => {
    redraw();
    refresh();
  });
  for (;;) {
    pollAgain = false;
    if (!document.hidden) {
      await poll(shownView());
    }
    if (!pollAgain) {
      await new Promise((resolve) => {
        wake = () => resolve(null);
        setTimeout(resolve, pollMs);
      });
    }
  }
}
