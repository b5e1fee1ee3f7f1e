/**
 * @file Uses an adapter through npm's st-ethernet-ip, and prints what it finds.
 *
 * Usage: node st_ethernet_ip.js unconnected|connected|io ADAPTER OWN_ADDRESS
 *
 * The adapter has four bytes of inputs, which start with its two bytes of outputs.
 */
'use strict';

const { setTimeout: sleep } = require('node:timers/promises');
const { Controller, IO } = require('st-ethernet-ip');

const TIMEOUT_MS = 25000;

/**
 * Reads the identity, then writes the output assembly and reads it back.
 * @param {string} adapter Its IPv4 address.
 * @param {boolean} connected Whether to open a class 3 connection.
 * @returns {Promise<void>}
 */
async function sendMessages(adapter, connected) {
  const controller = new Controller(connected);
  await controller.connect(adapter, 0, false);
  await controller.readControllerProps();
  console.log(`name: ${controller.properties.name}`);
  await controller.setAttributeSingle(4, 102, 3, Buffer.from('abcd', 'hex'));
  console.log(`outputs: ${(await controller.getAttributeSingle(4, 102, 3)).toString('hex')}`);
  await controller.disconnect();
}

/**
 * Owns the outputs, and waits for two values in turn to come back as inputs.
 * @param {string} adapter Its IPv4 address.
 * @param {string} own The address to bind UDP port 2222 on.
 * @returns {Promise<void>}
 */
async function exchangeIo(adapter, own) {
  const assemblies = {
    configInstance: { assembly: 100, size: 0 },
    outputInstance: { assembly: 102, size: 2 },
    inputInstance: { assembly: 101, size: 4 },
  };
  const connection = new IO.Scanner(2222, own).addConnection(assemblies, 100, adapter);
  for (const value of ['1234', '5678']) {
    connection.outputData = Buffer.from(value, 'hex');
    while (!connection.inputData.toString('hex').startsWith(value)) {
      await sleep(10);
    }
    console.log(`inputs: ${connection.inputData.toString('hex')}`);
  }
}

/**
 * Ends the process, which the library's timers would keep alive.
 * @param {unknown} [failure] What went wrong, if anything did.
 * @returns {never}
 */
function finish(failure) {
  if (failure) {
    console.error(failure);
  }
  process.exit(failure ? 1 : 0);
}

const [mode, adapter, own] = process.argv.slice(2);
setTimeout(finish, TIMEOUT_MS, 'timed out');
const work = mode === 'io' ? exchangeIo(adapter, own) : sendMessages(adapter, mode === 'connected');
work.then(finish, finish);
