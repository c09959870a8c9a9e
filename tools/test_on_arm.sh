#!/usr/bin/env bash
# Run Python tests on the ARM wheel under qemu: test_on_arm.sh PYTEST_ARGUMENTS.
# It needs Debian, qemu-user and `make wheels`, and changes nothing outside build/arm.
set -euo pipefail
cd "$(dirname "$0")/.."
arm=$PWD/build/arm

if [ ! -d "$arm/root" ]; then
    mkdir -p "$arm"/{lists,archives}/partial
    touch "$arm/status"
    apt=(apt-get -qq -o APT::Architecture=arm64 -o APT::Architectures=arm64 -o Debug::NoLocking=1
        -o "Dir::State::lists=$arm/lists" -o "Dir::State::status=$arm/status" -o "Dir::Cache=$arm"
        -o "APT::Sandbox::User=$(id -un)")
    "${apt[@]}" update
    "${apt[@]}" install --download-only --no-install-recommends python3 libstdc++6
    for package in "$arm"/archives/*.deb; do dpkg --extract "$package" "$arm/root"; done
fi
python=$(realpath "$arm/root/usr/bin/python3")

if [ ! -d "$arm/site" ]; then
    "${PYTHON:-.venv/bin/python}" -m pip install --quiet --target "$arm/site" --only-binary :all: \
        --python-version "${python##*python}" --platform=manylinux_2_{17,24,26,27,28}_aarch64 \
        --platform manylinux2014_aarch64 dist/*_aarch64.whl pytest hypothesis
fi
"${PYTHON:-.venv/bin/python}" -m zipfile --extract dist/*_aarch64.whl "$arm/site"
PYTHONPATH=$arm/site exec qemu-aarch64 -cpu cortex-a72 -L "$arm/root" "$python" -m pytest -q "$@"
