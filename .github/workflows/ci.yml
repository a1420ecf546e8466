name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  test:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    # The tests want Debian 12 and root, and they make mount and network namespaces.
    container:
      image: node:20-bookworm
      options: --privileged --init
    steps:
      - uses: actions/checkout@v4
        with:
          persist-credentials: false
      - run: git config --global --add safe.directory "$GITHUB_WORKSPACE"
      # Our Debian package depends on nodejs, and Debian 12's own is too old.
      - name: Make this image's Node known to dpkg
        run: |
          mkdir -p /tmp/nodejs/DEBIAN /tmp/nodejs/usr/bin
          ln -s /usr/local/bin/node /tmp/nodejs/usr/bin/node
          printf 'Package: nodejs\nVersion: %s\nArchitecture: all\nMaintainer: none\nDescription: Node\n' \
            "$NODE_VERSION" > /tmp/nodejs/DEBIAN/control
          dpkg-deb --build /tmp/nodejs /tmp/nodejs.deb && dpkg --install /tmp/nodejs.deb
      - run: POEBOND_SAMPLES= .ci/run
