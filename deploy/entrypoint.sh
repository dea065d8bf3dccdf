#!/bin/sh
# numba ignores a cache that it cannot write to, so the image's kernels are copied to where it can.
set -eu

if ! { mkdir -p "$NUMBA_CACHE_DIR" && cp -R "$(dirname "$0")/kernels/." "$NUMBA_CACHE_DIR"; }; then
  echo "error: cannot write to $NUMBA_CACHE_DIR; on a read-only file system, mount a tmpfs on /tmp" >&2
  exit 2
fi
exec dispatchd "$@"
