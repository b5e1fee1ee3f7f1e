/** @file ESLint's settings for `./dev lint`. */
'use strict';

const { configs } = require('@eslint/js');

module.exports = [
  configs.recommended,
  {
    languageOptions: {
      sourceType: 'commonjs',
      globals: { Buffer: false, console: false, process: false, setTimeout: false },
    },
    rules: { curly: 'error', eqeqeq: 'error', 'prefer-const': 'error', strict: 'error' },
  },
  {
    files: ['app/console/*.js'],
    languageOptions: { sourceType: 'module' },
    rules: {
      'max-len': ['error', 100],
      // tsc knows the browser's names, and finds those that are not defined.
      'no-undef': 'off',
      // Names from devices and files must stay text.
      'no-restricted-properties': [
        'error',
        ...['innerHTML', 'outerHTML', 'insertAdjacentHTML'].map((property) => ({ property })),
      ],
    },
  },
];
