/** @file A tool's latest request and what came of it. */
import { send } from './api.js';
import { h, redraw } from './dom.js';
import { bytesOf, clock } from './format.js';
import { icon } from './marks.js';

/** @import { Child } from './dom.js' */

export class Exchange {
  /** @type {{request: string, at: number, reply?: import('./types.js').Reply,
   *   decode: (bytes: number[]) => Child} | null} */
  #latest = null;

  /**
   * @param {string} request In words. @param {string} route @param {unknown} body
   * @param {(bytes: number[]) => Child} decode Shows the data of a good reply.
   */
  async run(request, route, body, decode) {
    const mine = { request, at: Date.now(), decode };
    this.#latest = mine;
    redraw();
    const reply = await send('POST', route, body)
      .catch((error) => ({ ok: false, words: error.message, hex: '' }));
    Object.assign(mine, { reply });
  }

  draw() {
    if (!this.#latest) {
      return null;
    }
    const { request, at, reply, decode } = this.#latest;
    return h('div.reply', { role: 'status' },
      h('div.quiet', `${clock(at)} ${request}`),
      reply ? [
        h('span.mark', icon(reply.ok ? 'good' : 'failed'), h('span', reply.words)),
        reply.hex && [h('code', reply.hex), reply.ok && decode(bytesOf(reply.hex))],
      ] : 'Waiting for the reply…');
  }
}
