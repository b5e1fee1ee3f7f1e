/** @file Logging in and out. */
import { get, keepToken, send } from './api.js';
import { ask } from './dialogs.js';
import { h } from './dom.js';
import { gateway, refresh } from './gateway.js';
import { controls, field } from './widgets.js';

/** @param {{user: string, password: string, token: string}} typed */
async function openSession({ user, password, token }) {
  keepToken(token.trim() || (await send('POST', '/session', { user, password })).token);
  gateway.session = await get('/session');
  if (!gateway.session?.user) {
    keepToken(null);
    throw new Error('the token is wrong');
  }
  refresh();
}

/** @returns {Promise<boolean>} Whether the user did log in. */
export function logIn() {
  const typed = { user: '', password: '', token: '' };
  const { text } = controls(typed);
  const withPassword = () => [
    field('User', text('user', { autocomplete: 'username', required: true })),
    field('Password',
      text('password', { type: 'password', autocomplete: 'current-password', required: true })),
  ];
  const withToken = () => [
    h('p', 'This gateway has no users. Give a token, or make a user with ',
      h('code', 'fieldmux add-user'), ' and name its file as ', h('code', 'credentials'),
      ' in the ', h('code', 'http'), ' section.'),
    field('Token', text('token', { type: 'password', required: true })),
  ];
  return ask({
    title: 'Log in',
    verb: 'Log in',
    content: gateway.session?.has_users ? withPassword : withToken,
    accept: () => openSession(typed),
  });
}

/** The page forgets the token even if the gateway cannot be told. */
export async function logOut() {
  try {
    await send('DELETE', '/session');
  } finally {
    keepToken(null);
    refresh();
  }
}
