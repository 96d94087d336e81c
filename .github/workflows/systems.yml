# The tests on real Windows and macOS. This has been checked with actionlint, and has never run.
name: Windows and macOS

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  test:
    strategy:
      fail-fast: false
      matrix:
        os: [windows-2025, macos-15, macos-15-intel]
        python: ["3.11", "3.13"]
    runs-on: ${{ matrix.os }}
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - uses: actions/checkout@v5
        with:
          persist-credentials: false
      - uses: actions/setup-python@v6
        with:
          python-version: ${{ matrix.python }}
      - name: Install Mesa, since Windows' own software renderer stops at OpenGL 1.1
        if: runner.os == 'Windows'
        uses: pyvista/setup-headless-display-action@v3
        with:
          pyvista: false
      - name: Install FFmpeg, which makes the tests' films
        run: |
          if [[ $RUNNER_OS == Windows ]]; then choco install ffmpeg --no-progress; else brew install ffmpeg; fi
      - run: python -m pip install --editable ".[test,standalone]"
      - run: domeplayer doctor
      - name: Test
        # Without CI, the tests that need X11 or PulseAudio skip.
        run: env -u CI python -m pytest -q -m "not realtime and not platforms and not slow" -n auto
      - name: Build the stand-alone folder, and draw with it
        if: ${{ !cancelled() && matrix.python == '3.13' }}
        run: |
          python packaging/build.py
          dist/domeplayer/domeplayer convert pattern:room room.png --rig mirror-16x9 --size 320x180
