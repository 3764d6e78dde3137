name: Release

on:
  push:
    tags: ["v*"]

permissions:
  contents: read

jobs:
  executable:
    strategy:
      matrix:
        include:
          - { runner: ubuntu-24.04, target: x86_64-unknown-linux-gnu }
          - { runner: ubuntu-24.04-arm, target: aarch64-unknown-linux-gnu }
          - { runner: macos-15-intel, target: x86_64-apple-darwin }
          - { runner: macos-15, target: aarch64-apple-darwin }
    runs-on: ${{ matrix.runner }}
    env:
      WEBACT_BIN: dist/webact-${{ matrix.target }}
    steps:
      - uses: actions/checkout@v4
      - uses: denoland/setup-deno@v2
        with:
          deno-version: 2.9.6
      - run: deno task compile --target ${{ matrix.target }} && mv dist/webact "$WEBACT_BIN"
      - name: The tag is the program's version
        run: test "$("$WEBACT_BIN" --version)" = "webact ${GITHUB_REF_NAME#v}"
      # Without CI, the tests that need nginx, promtool or systemd skip where those are missing.
      - name: End-to-end tests on the executable
        run: env -u CI deno test -A --no-check --parallel tests/e2e
      - uses: actions/upload-artifact@v4
        with:
          name: webact-${{ matrix.target }}
          path: ${{ env.WEBACT_BIN }}

  publish:
    needs: executable
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - run: sha256sum webact-* > SHA256SUMS
      - run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --generate-notes webact-* SHA256SUMS
        env:
          GH_TOKEN: ${{ github.token }}
