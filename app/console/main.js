/** @file The frame around the views, and the choice among them by the page's address. */
import { attempt } from './actions.js';
import { configuration } from './configuration.js';
import { devices } from './devices.js';
import { drawNotice } from './dialogs.js';
import { h, redraw, render, setPainter } from './dom.js';
import { events } from './events.js';
import { clock, sentence } from './format.js';
import { gateway, isLive, isLocked, refresh, watchGateway } from './gateway.js';
import { images } from './images.js';
import { icon, lamp } from './marks.js';
import { overview } from './overview.js';
import { logIn, logOut } from './session.js';
import { tools } from './tools.js';
import { traffic } from './traffic.js';
import { button, spacer } from './widgets.js';

const views = new Map(
  Object.entries({ overview, devices, images, traffic, tools, events, configuration }));
const page = /** @type {HTMLElement} */ (document.getElementById('page'));
let view = overview;

function followAddress() {
  const [name, query] = location.hash.slice(1).split('?');
  view = views.get(name) ?? overview;
  gateway.refusal = '';
  view.enter?.(new URLSearchParams(query));
  redraw();
  refresh();
}

function drawBar() {
  const user = gateway.session?.user;
  const { status } = gateway;
  return h('header.bar',
    h('span.brand', h('img', { src: '/console/logo.svg', alt: '' }), h('span', 'fieldmux')),
    h('nav', [...views].map(([name, each]) =>
      h('a', { href: `#${name}`, 'aria-current': each === view && 'page' }, each.title))),
    spacer,
    status && h('a.module', { href: '#overview', title: status.module.words },
      lamp(status.module, status.module.light === 'green' ? 'Healthy' : 'Fault')),
    user && h('span.user', user),
    user ? button('Log out', () => attempt(logOut)) : button('Log in', logIn));
}

function drawLoss() {
  const since = gateway.status &&
    ` What you see is from ${clock(gateway.heardAt)} and is not live.`;
  return h('div.loss', { role: 'alert' }, icon('warning'), h('span',
    h('b', gateway.silence ? 'No connection to the gateway.' : 'Waiting for the gateway.'),
    since, gateway.silence && ` ${sentence(gateway.silence)}; trying again.`));
}

function drawContent() {
  if (isLocked()) {
    return h('div.locked', h('h2', 'This gateway shows nothing without a login'),
      button('Log in to continue', logIn, { class: 'primary' }));
  }
  return gateway.status && [
    gateway.refusal && h('p.failure', icon('failed'), h('span', sentence(gateway.refusal))),
    view.draw(gateway.status),
  ];
}

function paint() {
  const isLost = !isLive() && Boolean(gateway.status || gateway.silence);
  document.title = `${isLost ? 'Not live' : view.title} · fieldmux ${location.host}`;
  render(page, [
    drawBar(),
    isLost && drawLoss(),
    h('main', { key: view.title, class: isLost && 'lost' },
      h('h1.unseen', view.title), drawContent()),
    drawNotice(),
  ]);
  view.drawn?.();
}

setPainter(paint);
addEventListener('hashchange', followAddress);
addEventListener('resize', redraw);
followAddress();
watchGateway(() => view);
