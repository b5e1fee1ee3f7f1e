/** @file Requests to the gateway, and the token that goes with them. */

const tokenKey = 'fieldmux token';
/** A gateway that takes longer than this to be read counts as lost. */
const readTimeoutMs = 4000;
/** Longer than any request to a device, or the start of a configuration. */
const slowTimeoutMs = 60000;

/** The gateway said no, or (with the status 0) nothing. */
export class Refusal extends Error {
  /** @param {number} status @param {string} words
   * @param {import('./types.js').Problem[]} problems */
  constructor(status, words, problems = []) {
    super(words);
    this.status = status;
    this.problems = problems;
  }
}

/** @param {string | null} token */
export function keepToken(token) {
  if (token) {
    sessionStorage.setItem(tokenKey, token);
  } else {
    sessionStorage.removeItem(tokenKey);
  }
}

/** A template tag that escapes the names in a path.
 * @param {TemplateStringsArray} parts @param {(string | number)[]} names */
export function path(parts, ...names) {
  return String.raw(parts, ...names.map(encodeURIComponent));
}

/** @param {string} method @param {string} route @param {unknown} body @param {number} timeoutMs */
async function exchange(method, route, body, timeoutMs) {
  const token = sessionStorage.getItem(tokenKey);
  let response;
  let content;
  try {
    response = await fetch(`/api/v1${route}`, {
      method,
      cache: 'no-store',
      headers: {
        ...(token && { authorization: `Bearer ${token}` }),
        ...(body !== undefined && { 'content-type': 'application/json' }),
      },
      body: JSON.stringify(body),
      signal: AbortSignal.timeout(timeoutMs),
    });
    content = await response.blob();
  } catch {
    const doubt = method === 'GET' ? '' : '; it may have carried out the request';
    throw new Refusal(0, `the gateway did not answer${doubt}`);
  }
  if (!response.ok) {
    const said = content.type.includes('json') ? JSON.parse(await content.text()) : {};
    throw new Refusal(response.status, said.error ?? `HTTP ${response.status}`, said.problems);
  }
  return content;
}

/** @param {string} route @returns {Promise<any>} */
export async function get(route) {
  return JSON.parse(await (await exchange('GET', route, undefined, readTimeoutMs)).text());
}

/** @param {string} method @param {string} route @param {unknown} [body] @returns {Promise<any>} */
export async function send(method, route, body) {
  return JSON.parse(await (await exchange(method, route, body, slowTimeoutMs)).text());
}

/** @param {string} name @param {Blob} content */
export function saveAs(name, content) {
  const link = document.createElement('a');
  link.href = URL.createObjectURL(content);
  link.download = name;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), slowTimeoutMs);
}

/** A plain link would not carry the token. @param {string} route @param {string} name */
export async function download(route, name) {
  saveAs(name, await exchange('GET', route, undefined, slowTimeoutMs));
}
