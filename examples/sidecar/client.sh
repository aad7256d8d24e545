#!/usr/bin/env bash
# Let a sidecar find the quickest way to compress a file. Needs curl, jq and bash 5.
#
#   adaptive-runtime serve --history runs &
#   examples/sidecar/client.sh [REPLICATIONS]
set -euo pipefail
export LC_ALL=C  # so that times have a decimal point

runtime=${ADAPTIVE_RUNTIME_URL:-http://127.0.0.1:8750}/v1/runtimes/compress
call() {
    curl --silent --show-error --fail-with-body \
        ${ADAPTIVE_RUNTIME_TOKEN:+--oauth2-bearer "$ADAPTIVE_RUNTIME_TOKEN"} "$@"
}
post() { call --header 'Content-Type: application/json' --data "$2" "$runtime/$1"; }

for _ in $(seq "${1:-20}"); do
    choice=$(post ask '{"variants": ["1", "6", "9"], "problem": "numbers"}')
    read -r id level seed < <(jq --raw-output '"\(.id) \(.variant) \(.seed)"' <<<"$choice")

    started=${EPOCHREALTIME/./} status=ok
    seq "$seed" $((seed + 50000)) | gzip "-$level" >/dev/null || status=error
    microseconds=$((${EPOCHREALTIME/./} - started))

    post tell "{\"id\": \"$id\", \"seconds\": ${microseconds}e-6, \"status\": \"$status\"}" >/dev/null
done

call "$runtime/standings?problem=numbers" | jq --raw-output .reason
