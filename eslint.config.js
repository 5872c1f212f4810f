import { relative, sep } from 'node:path'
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
            regex: `^(\\.\\.?/)+(${folders.join('|')})(/|$)`,
            message: 'Imports run one way: cli → routes → db → formats → src.',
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

const VAGUE = /^(utils?|helpers?|common|misc|shared)$/i

/** A name says what a thing is, and does not say again where it is. */
const publicNames = {
  create(context) {
    const { filename, cwd } = context
    const report = (problem) => context.report(problem)
    const path = relative(cwd, filename).replace(/\.ts$/, '').split(sep)
    const isEntry = path.length === 1 || path.at(-1) === 'index'
    const namespaces = ['typestate', ...path.filter((part) => part !== 'index')]
    const check = (node) => {
      const words = node.name.split(/(?=[A-Z])/)
      if (words.some((word) => VAGUE.test(word)))
        report({ node, message: 'Name it for what it does.' })
      if (isEntry && words.length > 1 && namespaces.includes(words[0].toLowerCase())) {
        report({ node, message: 'This repeats the name of the module that it is imported from.' })
      }
    }
    return {
      Program(node) {
        if (path.some((part) => VAGUE.test(part)))
          report({ node, message: 'Name the file for its one job.' })
      },
      'ExportSpecifier > Identifier.exported': check,
      'ExportNamedDeclaration > * > Identifier.id': check,
      'ExportNamedDeclaration > * > VariableDeclarator > Identifier.id': check,
    }
  },
}

const fastify = ['fastify', '@fastify']

export default defineConfig(
  { ignores: ['dist', '**/.data', 'bench/results', 'test/release/[0-9]*', '**/node_modules'] },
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
    files: [
      'index.ts',
      'fastify.ts',
      '{src,formats,db,routes,resources,cli,client,bench,examples}/**/*.ts',
    ],
    extends: [ts.configs.recommendedTypeCheckedOnly],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { api: { rules: { 'public-names': publicNames } } },
    rules: {
      'api/public-names': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    files: ['**/*.js'],
    languageOptions: {
      globals: { process: 'readonly', console: 'readonly', URL: 'readonly', fetch: 'readonly' },
    },
  },
  {
    files: ['bench/**/*.js'],
    languageOptions: {
      globals: {
        AbortController: 'readonly',
        AbortSignal: 'readonly',
        AsyncDisposableStack: 'readonly',
        Buffer: 'readonly',
        clearTimeout: 'readonly',
        performance: 'readonly',
        setTimeout: 'readonly',
      },
    },
  },
  layer(['src/**'], {
    folders: ['formats', 'db', 'routes', 'cli', 'resources', 'client', 'index.ts'],
    packages: ['pg', ...fastify],
  }),
  layer(['formats/**'], {
    folders: ['db', 'routes', 'cli', 'resources', 'client', 'index.ts'],
    packages: ['pg', ...fastify],
  }),
  layer(['db/**'], {
    folders: ['routes', 'cli', 'resources', 'client', 'index.ts'],
    packages: fastify,
  }),
  layer(['routes/**'], { folders: ['cli', 'resources', 'client', 'index.ts'], packages: ['pg'] }),
  // The client runs in browsers.
  layer(['client/**'], {
    folders: ['formats', 'db', 'routes', 'cli', 'resources', 'index.ts'],
    packages: ['pg', 'node:.*', ...fastify],
  }),
  // The shipped resources have no private door: they see what a user's code sees.
  layer(['resources/**'], {
    folders: ['src', 'formats', 'db', 'routes', 'cli', 'client'],
    packages: ['pg', '@sinclair', ...fastify],
  }),
  // `init --example` copies one folder into a project that has only the package.
  {
    files: ['examples/**'],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: [
            {
              regex: '^(\\.\\./|typestate-records/types/|pg(/|$))',
              message: "An example imports its own files and the package's public names.",
            },
          ],
        },
      ],
    },
  },
)
