/** @file The API's answers, as openapi.yaml describes them. Only the type checker reads this. */

/**
 * @typedef {Record<string, number | null | undefined>} Figures
 * @typedef {Record<string, string | undefined>} Facts
 * @typedef {{light: 'off' | 'green' | 'flashing_green' | 'flashing_red' | 'red',
 *   words: string}} Lamp
 * @typedef {{number: number, time: string, level: 'info' | 'warning' | 'error', source: string,
 *   words: string}} PlantEvent
 * @typedef {{user: string | null, login_to_read: boolean, has_users: boolean}} Session
 * @typedef {{name: string, bitrate: number, up: boolean, state: string,
 *   last_trouble: PlantEvent | null, figures: Figures}} Bus
 * @typedef {{name: string, where: string, in_use: boolean, up: boolean,
 *   last_trouble: PlantEvent | null, figures: Figures,
 *   units: {name: string, figures: Figures}[]}} Port
 * @typedef {{name: string, input_bytes: number, output_bytes: number}} Image
 * @typedef {{name: string, up: boolean, state: string, last_error: string, facts: Facts,
 *   figures: Figures}} Device
 * @typedef {{name: string, type: string, description: string[], buses: string[], ports: string[],
 *   images: string[], network: Lamp, last_trouble: PlantEvent | null, facts: Facts,
 *   figures: Figures, devices: Device[]}} Endpoint
 * @typedef {{version: string, time: string, uptime_seconds: number, module: Lamp, figures: Figures,
 *   buses: Bus[], ports: Port[], images: Image[], endpoints: Endpoint[]}} Status
 * @typedef {'good' | 'stale' | 'idle' | 'driven' | 'owned' | 'unmapped'} Health
 * @typedef {{at: number, bytes: number, endpoint: string, label: string,
 *   use: 'data' | 'status' | 'window', health: Health, age_seconds: number | null}} Range
 * @typedef {{image: string, area: string, size: number, at: number, hex: string, health: Health,
 *   ranges: Range[]}} Area
 * @typedef {{name: string, image: string, area: string, at: number, type: string, unit: string,
 *   health: Health, value: number | null, text: string}} Point
 * @typedef {{name: string, vendor: number, device_type: number, product_code: number,
 *   revision: string, serial: number}} Identity
 * @typedef {{name: string, listed: boolean, trouble: string, identity: Identity | null,
 *   connections: {kind: string, input_bytes: number, output_bytes: number}[], entry: string}} Found
 * @typedef {{running: boolean, done: number, total: number, failure: string, found: Found[]}} Scan
 * @typedef {{ok: boolean, status?: number, words: string, hex: string}} Reply
 * @typedef {{name: string, bus: string, id: number, extended: boolean, remote: boolean,
 *   hex: string, period_ms: number, ends: string}} Sender
 * @typedef {{number: number, time: string, source: string, protocol: string, direction: string,
 *   peer: string, words: string, hex: string}} Line
 * @typedef {{file: string, line: number, column: number, words: string}} Problem
 * @typedef {{file: string, text: string, digest: string, effective: string,
 *   remote: string[]}} Configuration
 * @typedef {{started: string[], stopped: string[]}} Applied
 */

/**
 * One tab of the console.
 * @typedef {object} View
 * @property {string} title
 * @property {(query: URLSearchParams) => void} [enter] Forgets the values of an earlier visit.
 * @property {(status: Status) => Promise<void>} [poll] Runs once a second while it is shown.
 * @property {(status: Status) => import('./dom.js').Child} draw
 * @property {() => void} [drawn] Runs when the page has been brought up to date.
 */

export {};
