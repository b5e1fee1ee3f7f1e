/** @file The one way in which the console changes something: login, confirmation, outcome. */
import { ask, dismiss, tell } from './dialogs.js';
import { gateway, refresh } from './gateway.js';
import { logIn } from './session.js';

/** @import { Child } from './dom.js' */

/** Shows the words that `work` returns, or why it failed.
 * @param {() => Promise<string | void | false>} work */
export async function attempt(work) {
  dismiss();
  try {
    const words = await work();
    if (words) {
      tell(true, words);
    }
  } catch (error) {
    tell(false, /** @type {Error} */ (error).message);
  }
  refresh();
}

/** Asks for a login if there is none. */
export async function mayChange() {
  return Boolean(gateway.session?.user) || logIn();
}

/** Asks for a login if need be, and then whether to go ahead.
 * @param {string} title @param {string} verb @param {Child[]} content */
export async function confirmed(title, verb, ...content) {
  return (await mayChange()) && ask({ title, verb, content: () => content, risky: true });
}

/** @param {import('./types.js').Applied} applied */
export function appliedWords({ started, stopped }) {
  const groups = {
    Started: started.filter((name) => !stopped.includes(name)),
    Restarted: started.filter((name) => stopped.includes(name)),
    Stopped: stopped.filter((name) => !started.includes(name)),
  };
  const parts = Object.entries(groups).filter(([, names]) => names.length > 0);
  return parts.map(([verb, names]) => `${verb}: ${names.join(', ')}.`).join(' ');
}
