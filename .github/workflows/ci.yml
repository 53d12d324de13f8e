name: CI

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

concurrency:
  group: ${{ github.workflow }}-${{ github.ref }}
  cancel-in-progress: true

jobs:
  ci:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v4
        with:
          fetch-depth: 0 # the tests build each release from history
          persist-credentials: false

      # Debian 12's sanitizers crash with the 32 bits that newer kernels default to.
      - name: Lower address space randomisation
        run: sudo sysctl vm.mmap_rnd_bits=28

      # ./run installs Debian's packages. Some tests mount small file systems, and some use strace.
      - name: Run .ci/run on Debian 12
        run: >-
          docker run --rm --init --shm-size 1g
          --cap-add SYS_ADMIN --cap-add SYS_PTRACE --security-opt apparmor=unconfined
          --volume "$PWD:/source:ro" debian:12
          sh -c 'cp -R /source /taxicab && /taxicab/.ci/run'
