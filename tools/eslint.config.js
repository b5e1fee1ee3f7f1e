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
];
