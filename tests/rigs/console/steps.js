/**
 * @file An engineer's day with the console, in Chromium, against the built program.
 * Arguments: PROGRAM FOLDER. It needs a network namespace of its own. With SCREENSHOTS set to a
 * folder, it leaves pictures of each view there.
 */
/* global getSelection, sessionStorage, localStorage */
'use strict';

const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const fs = require('node:fs');
const { chromium } = require('playwright-core');
const { Plant, hostileName, largest, password } = require('./plant.js');

const laptop = { width: 1366, height: 768 };
const tablet = { width: 820, height: 1100 };
const plant = new Plant(...process.argv.slice(2));
let page;

const see = (text, within = page) => within.getByText(text).first().waitFor();
const press = (name, within = page) => within.getByRole('button', { name, exact: true }).click();
const fill = (label, text, within = page) => within.getByLabel(label, { exact: true }).fill(text);
const panel = (name) => page.locator(`section[aria-label="${name}"]`);
const row = (text, within = page) => within.locator('tr', { hasText: text }).first();
const dialog = () => page.locator('dialog');
const open = (view) => page.locator('nav').getByText(view).click();
const outputs = async () => (await plant.get('/images/plant/outputs?bytes=2')).hex;

async function twoPolls() {
  await page.waitForResponse(/\/status$/);
  await page.waitForResponse(/\/status$/);
}

async function downloaded(name, within = page) {
  const [download] = await Promise.all([page.waitForEvent('download'), press(name, within)]);
  return download.path();
}

async function logIn() {
  await fill('User', 'ada');
  await fill('Password', password);
  await page.keyboard.press('Enter');
  await see('Log out');
}

/** At both widths, nothing may stick out sideways. */
async function look(name) {
  for (const [size, colorScheme] of [[tablet, 'dark'], [laptop, 'light']]) {
    await page.setViewportSize(size);
    const excess = await page.locator('html, main').evaluateAll((elements) =>
      Math.max(...elements.map((element) => element.scrollWidth - element.clientWidth)));
    assert.equal(excess, 0, `${name} is too wide for ${size.width}`);
    if (process.env.SCREENSHOTS) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: `${process.env.SCREENSHOTS}/${name}-${size.width}.png` });
    }
  }
}

const steps = {
  async 'the Overview says why a node is silent, and leads to it'() {
    await page.goto(plant.url);
    await see('5 of 6 devices online');
    await page.locator('[data-box="bus dnet"]').getByText(/[1-9]\d* frames\/s/).waitFor();
    const { endpoints } = await plant.get('/status');
    const uses = endpoints.flatMap(({ buses, ports, images }) => [...buses, ...ports, ...images]);
    const onEthernet = ['scada', 'plc', 'remote_io', 'rack', 'spare_rack'];
    assert.equal(await page.locator('svg.links path').count(), uses.length + onEthernet.length);
    await see(/answer/, panel('Needs attention'));
    await look('overview');
    await panel('Needs attention').getByText('node 30').click();
    await see(/answer/, page.locator('tr.detail'));
    await see('poll: 4 bytes in, 2 out', row('Valve block'));
    await look('device');
    await page.getByText('Its data').click();
    await see('100–101', page.locator('.ranges .selected'));
  },

  async 'updates leave typing, focus and selection alone'() {
    await open('Devices');
    await fill('Filter devices', 'vlve');
    await page.keyboard.press('Home');
    await page.keyboard.press('ArrowRight');
    await twoPolls();
    await page.keyboard.type('a');
    await row('Oven sensor').waitFor({ state: 'detached' });
    await page.getByText('poll every 100 ms').selectText();
    await twoPolls();
    assert.equal(await page.evaluate(() => String(getSelection())), 'poll every 100 ms');
    await fill('Filter devices', '');
  },

  async 'a change asks for a login, and a wrong password is refused'() {
    await open('Devices');
    await press('Scan the bus');
    await fill('User', 'ada');
    await fill('Password', 'not the password');
    await page.keyboard.press('Enter');
    await see('The user or the password is wrong', dialog());
    await look('login');
    await twoPolls();
    await twoPolls();
    await logIn();
    const kept = await page.evaluate(() => [sessionStorage.length, localStorage.length]);
    assert.deepEqual(kept, [1, 0]);
  },

  async 'a scan finds a node, whose name stays text'() {
    await see('Scan finished');
    await see(hostileName, row('node 20'));
    assert.equal(await page.locator('main img').count(), 0);
    await look('scan');
  },

  async 'the node is added'() {
    await press('Add node 20');
    await press('Add', dialog());
    await see('Added node 20');
    await see('in the list', row('node 20'));
    await press('Close');
    await see('online', row('node 20'));
    await see(hostileName, row('node 20'));
  },

  async 'the node is stopped, started and removed'() {
    for (const [verb, state] of [['Stop', 'stopped'], ['Start', 'online']]) {
      await press(`${verb} node 20`);
      await press(verb, dialog());
      await see(state, row('node 20'));
    }
    await press('Remove node 20');
    await press('Remove', dialog());
    await row('node 20').waitFor({ state: 'detached' });
    await see('5 of 6 devices online');
  },

  async 'an adapter is discovered, and added once its entry is complete'() {
    await press('Discover adapters');
    await see('Spare rack', panel('remote_io'));
    await press('Add 127.0.0.4');
    await press('Add', dialog());
    await see('INSTANCE', dialog().getByRole('alert'));
    await look('add');
    await fill('Entry', '{host: 127.0.0.4, rpi: 200ms, timeout: 2s, config: {instance: 100}, ' +
      'input: {instance: 101, bytes: 2}, output: {instance: 102, bytes: 2}}');
    await press('Add', dialog());
    await see('2 of 2 devices online', panel('remote_io'));
  },

  async 'stale data is marked, and a stale point has no value'() {
    await open('Images');
    await see(/^[56]\.\d+$/, row('pressure'));
    await see('stale', row('node 30', panel('Ranges')));
    assert.deepEqual((await row('absent').locator('td').allInnerTexts()).slice(1, 4),
      ['–', '<i>V</i>', 'stale']);
    assert.equal(await page.locator('.bytes td.stale').count(), 2);
    await look('images');
  },

  async 'an output is written only after a confirmation'() {
    await press('Outputs');
    await fill('Bytes in hex', '12 3');
    await press('Write…');
    await see('Expected pairs of hex digits');
    await fill('Bytes in hex', '12 34');
    await press('Write…');
    await see('scanner: node 9 poll', dialog());
    await look('write');
    await page.keyboard.press('Enter');
    await dialog().waitFor({ state: 'detached' });
    await twoPolls();
    assert.equal(await outputs(), '00 00');
    await press('Write…');
    await press('Write', dialog());
    await see('4660', row('valves', panel('Points')));
    await press('Set valves');
    await fill('Value', '258');
    await press('Continue');
    await press('Write', dialog());
    await see('Wrote valves');
    assert.equal(await outputs(), '01 02');
  },

  async 'the tools send requests and frames, and fetch an EDS'() {
    await open('Tools');
    const send = async (tool) => {
      await press('Send…', panel(tool));
      await press('Send', dialog());
    };
    await fill('MAC ID', '9');
    await send('CIP request');
    await see('Valve block', panel('CIP request'));
    await fill('Unit', '3');
    for (const [code, label, text, reply] of [['16', 'Values', '-2', '10 00 00 00 01'],
      ['3', 'Count', '99', 'illegal data address'], ['3', 'Count', '1', /^FFFE$/]]) {
      await page.getByLabel('Function').selectOption(code);
      await fill(label, text);
      await send('Modbus request');
      await see(reply, panel('Modbus request'));
    }
    await fill('Identifier in hex', '7F1');
    await fill('Data in hex', 'CA FE', panel('CAN frame'));
    await page.getByLabel('Repeat').check();
    await fill('Period in ms', '200');
    await send('CAN frame');
    await see('200 ms', row('7F1#CA FE'));
    await page.getByLabel('Endpoint').selectOption('valves');
    assert.match(fs.readFileSync(await downloaded('Download'), 'utf8'), /ProdName = "Valve block"/);
    await look('tools');
  },

  async 'traffic is decoded, held while scrolled back, filtered and saved'() {
    await open('Traffic');
    await page.locator('.lines tbody tr').nth(100).waitFor({ state: 'attached' });
    await look('traffic');
    await page.locator('.trace').evaluate((box) => box.scrollTo(0, 0));
    await see('held');
    const before = await page.locator('.lines').innerText();
    await twoPolls();
    assert.equal(await page.locator('.lines').innerText(), before);
    await page.getByLabel('Source').selectOption('bus dnet');
    await fill('Words, hex or peer', 'CA FE');
    await page.locator('.lines tbody tr', { hasNotText: 'CA FE' }).first()
      .waitFor({ state: 'detached' });
    await row('CA FE').waitFor();
    assert.match(fs.readFileSync(await downloaded('Save candump'), 'utf8'), /7F1#CAFE/);
    const capture = fs.readFileSync(await downloaded('Save pcapng'));
    assert.equal(capture.readUInt32BE(0), 0x0A0D0D0A);
    assert.ok(capture.includes(Buffer.from([0xCA, 0xFE])));
    await open('Tools');
    await press('Stop');
    await row('7F1#').waitFor({ state: 'detached' });
  },

  async 'the events say who changed what'() {
    await open('Events');
    await see(hostileName);
    await look('events');
    await fill('Filter events', 'wrote');
    await see('ada', row('12 34'));
    assert.equal(await page.locator('.events tbody tr').count(), 1);
  },

  async 'a bad configuration is refused, and a good one applied'() {
    await open('Configuration');
    const good = plant.text();
    await fill('Configuration file', good.replace('interval: 100ms', 'intervall: 100ms'));
    await press('Check');
    await see('intervall', page.locator('.problems'));
    await page.locator('.problems button').first().click();
    await look('configuration');
    await press('Apply…');
    await press('Apply', dialog());
    await see('the old configuration keeps running');
    assert.equal(plant.text(), good);
    await fill('Configuration file', good.replace('period: 17s', 'period: 18s'));
    await press('Apply…');
    await see('period: 18s', dialog());
    await press('Apply', dialog());
    await see('Applied. Restarted: rack_values.');
    assert.match(plant.text(), /period: 18s/);
    assert.equal(fs.readFileSync(await downloaded('Download'), 'utf8'), plant.text());
  },

  async 'a gateway that hangs is marked as lost, and nothing looks live'() {
    await open('Overview');
    await see('5 of 6 devices online');
    plant.process.kill('SIGSTOP');
    await see('No connection to the gateway');
    assert.equal(await page.locator('.bar, main').locator('.icon.good, .icon.ready').count(), 0);
    await look('lost');
    plant.process.kill('SIGCONT');
    await page.locator('.loss').waitFor({ state: 'detached' });
  },

  async 'a restart ends the session, and reading can need a login'() {
    await plant.kill();
    await see('No connection to the gateway');
    fs.writeFileSync(plant.file, largest());
    await plant.start();
    await press('Log in to continue');
    await logIn();
  },

  async 'it copes with 63 nodes, 1,000 commands and 128 KiB'() {
    await see('0 of 263');
    assert.equal(await page.locator('[data-box="endpoint master"] .chip').count(), 63);
    await see('master: 63 devices', panel('Needs attention'));
    await look('large');
    await open('Devices');
    await press('Show more', panel('commands'));
    await row('line/200').waitFor();
    await open('Images');
    await press('Inputs');
    await fill('Go to byte', '131071');
    await page.keyboard.press('Enter');
    await see('130,816–131,071 of 131,072');
    await look('large-image');
    await press('Show more');
    await see('stale', row('131070–131071'));
    await press('Log out');
    await see('shows nothing without a login');
    assert.equal(await page.evaluate(() => sessionStorage.length), 0);
  },
};

/** Chromium reports each refusal and each failed connection, which some steps bring about. */
function isExpected(message) {
  return /status of 40[019]|net::ERR_(CONNECTION|EMPTY)/.test(message.text()) &&
    message.location().url.includes('/api/v1/');
}

async function main() {
  await plant.start();
  const executablePath = execFileSync('sh', ['-c', 'command -v chromium']).toString().trim();
  const browser = await chromium.launch({ executablePath });
  try {
    page = await browser.newPage({ viewport: laptop, reducedMotion: 'reduce' });
    const errors = [];
    page.on('pageerror', (error) => errors.push(error.stack));
    page.on('dialog', (alert) => errors.push(`a script opened ${alert.type()}`));
    page.on('request', (sent) => sent.url().includes(plant.url) || errors.push(sent.url()));
    page.on('console', (message) =>
      message.type() === 'error' && !isExpected(message) && errors.push(message.text()));
    for (const [name, step] of Object.entries(steps)) {
      console.log(name);
      await step().catch(async (error) => {
        console.log(errors, `The page shows:\n${await page.locator('body').innerText()}`);
        throw error;
      });
      assert.deepEqual(errors, []);
    }
  } finally {
    await browser.close();
    await plant.kill();
  }
}

main().catch((error) => {
  console.error(error);
  process.exit(1);
});
