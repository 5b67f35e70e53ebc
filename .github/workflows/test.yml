name: Test

on:
  push:
    branches: [main]
  pull_request:
  workflow_call:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    # Debian, for its packages of the browsers, Redis and the Python servers.
    container: node:${{ matrix.node }}-bookworm
    strategy:
      fail-fast: false
      matrix:
        node: [20, 22, 24]
    steps:
      - uses: actions/checkout@v4
        with:
          # The tests build the last release from history.
          fetch-depth: 0
      - run: git config --global --add safe.directory '*'
      - name: Fetch Node 22 for the frameworks that need it
        if: matrix.node == 20
        uses: actions/setup-node@v4
        with:
          node-version: 22
      - if: matrix.node == 20
        run: echo "NODE22_PATH=$(command -v node)" >> "$GITHUB_ENV"
      - name: Go back to Node 20
        if: matrix.node == 20
        uses: actions/setup-node@v4
        with:
          node-version: 20
      - name: Install Debian's packages, then run every test
        run: bash .ci/run
