import js from '@eslint/js'
import { importX } from 'eslint-plugin-import-x'
import { defineConfig } from 'eslint/config'
import ts from 'typescript-eslint'

/** Forbids `files` to import from the given top-level folders and packages. */
const layer = (files, { folders, packages = [] }) => ({
  files,
  rules: {
    'no-restricted-imports': [
      'error',
      {
        patterns: [
          {
            regex: `^(\\.\\.?/)+(${folders.join('|')})(/|\\.ts$)`,
            message: 'Imports run one way: cli → routes → db → src.',
          },
          ...packages.map((name) => ({
            regex: `^${name}(/|$)`,
            message: 'This package belongs to another layer.',
          })),
        ],
      },
    ],
  },
})

const fastify = ['fastify', '@fastify']

export default defineConfig(
  { ignores: ['dist', '.data', '**/node_modules'] },
  js.configs.recommended,
  ts.configs.strict,
  {
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
    },
    rules: {
      'import-x/no-cycle': ['error', { ignoreExternal: true }],
      '@typescript-eslint/no-unused-vars': [
        'error',
        { argsIgnorePattern: '^_', ignoreUsingDeclarations: true, ignoreRestSiblings: true },
      ],
    },
  },
  {
    files: ['index.ts', '{src,db,routes,resources,cli,client}/**/*.ts'],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['**/*.js'],
    languageOptions: {
      globals: { process: 'readonly', console: 'readonly', URL: 'readonly', fetch: 'readonly' },
    },
  },
  layer(['src/**'], {
    folders: ['db', 'routes', 'cli', 'resources', 'client', 'index'],
    packages: ['pg', ...fastify],
  }),
  layer(['db/**'], {
    folders: ['routes', 'cli', 'resources', 'client', 'index'],
    packages: fastify,
  }),
  layer(['routes/**'], { folders: ['cli', 'resources', 'client', 'index'], packages: ['pg'] }),
  // The client runs in browsers.
  layer(['client/**'], {
    folders: ['db', 'routes', 'cli', 'resources', 'index'],
    packages: ['pg', 'node:.*', ...fastify],
  }),
  // The shipped resources have no private door: they see what a user's code sees.
  layer(['resources/**'], {
    folders: ['src', 'db', 'routes', 'cli', 'client'],
    packages: ['pg', '@sinclair', ...fastify],
  }),
)
