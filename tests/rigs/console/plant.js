/** @file The gateway that the browser talks to: the demo's plant, run from a file, with extras. */
'use strict';

const { execFileSync, spawn } = require('node:child_process');
const { once } = require('node:events');
const fs = require('node:fs');
const path = require('node:path');

const password = 'the password of the tests';
/** As long as a CIP product name may be. */
const hostileName = '<img src=x onerror=alert(1)><b>x';

/** Node 20 and the adapter 127.0.0.4 are there but not listed; node 30 is listed but not there. */
function withExtras(demo) {
  return `state_dir: state
${demo}
  stranger:
    type: devicenet_slave
    bus: dnet
    mac: 20
    identity: {name: "${hostileName}", product_code: 20}
    image: spare
    input: {bytes: 2}
    output: {bytes: 2}

  spare_rack:
    type: enip_adapter
    address: 127.0.0.4
    hear_broadcasts: true
    identity: {name: Spare rack}
    image: spare
    input: {bytes: 2, at: 2}
    output: {bytes: 2, at: 2}
`.replace(/^(http: .*)}$/m, '$1, credentials: credentials}')
    .replace('images:\n', '$&  spare: {}\n')
    .replace('points:\n', '$&  absent: {image: plant, at: 100, type: uint8, unit: "<i>V</i>"}\n')
    .replace('    devices:\n', '$&      - {mac: 30, poll: {input: {bytes: 2, at: 100}}}\n');
}

/** 63 nodes, 1,000 commands and 128 KiB, shown only after a login. */
function largest() {
  const list = (length, entry) =>
    Array.from({ length }, (_, n) => `      - ${entry(n)}`).join('\n');
  return `version: 1
http: {listen: "127.0.0.1:9480", credentials: credentials, login_to_read: true}
can_buses: {wide: {driver: virtual}}
serial_ports: {line: {virtual: wire, baud: 19200}, far: {virtual: wire, baud: 19200}}
images: {large: {input_bytes: 131072, output_bytes: 131072}}
endpoints:
  master:
    type: devicenet_master
    bus: wide
    mac: 0
    image: large
    devices:
${list(63, (n) => `{mac: ${n + 1}, poll: {input: {bytes: 2}}}`)}
  commands:
    type: modbus_client
    image: large
    commands:
${list(1000, (n) => `{serial: line, unit: ${n % 200 + 1}, function: 4, address: ${n}, count: 1, ` +
    `at: ${131070 - 2 * n}}`)}
`;
}

class Plant {
  constructor(binary, folder) {
    this.binary = binary;
    this.file = path.join(folder, 'gateway.yaml');
    this.url = 'http://127.0.0.1:9480';
    execFileSync(binary, ['add-user', path.join(folder, 'credentials'), 'ada'],
      { input: password, stdio: 'pipe' });
    const demo = execFileSync(binary, ['demo', '--print-config']);
    fs.writeFileSync(this.file, withExtras(demo.toString()));
    this.log = '';
  }

  /** The gateway ends with this script, however that ends. */
  async start() {
    this.process = spawn('setpriv', ['--pdeathsig', 'KILL', this.binary, 'run', this.file]);
    this.process.stderr.on('data', (text) => (this.log += text));
    const isReady = () => globalThis.fetch(`${this.url}/readyz`).then(({ ok }) => ok, () => false);
    while (!await isReady()) {
      if (this.process.exitCode !== null) {
        throw new Error(`the gateway did not start: ${this.log}`);
      }
      await new Promise((resolve) => setTimeout(resolve, 50));
    }
  }

  async kill() {
    if (this.process.kill('SIGKILL')) {
      await once(this.process, 'exit');
    }
  }

  /** Asks the gateway itself, past the console. */
  async get(route) {
    return (await globalThis.fetch(`${this.url}/api/v1${route}`)).json();
  }

  text() {
    return fs.readFileSync(this.file, 'utf8');
  }
}

module.exports = { Plant, hostileName, largest, password };
