#!/bin/bash
# Usage: deploy/cluster.sh BINARY [FIRST_PORT]
#
# A cluster to try out, on loopback: three NATS servers, and two shards with two replicas each.
# The nodes take four ports from FIRST_PORT (1729) on, and NATS the six after them.
# Ctrl-C stops everything and removes the data.
set -euo pipefail

first_port=${2:-1729}
if (($# < 1 || $# > 2)) || ! [[ $first_port =~ ^[1-9][0-9]{0,4}$ ]] || ((first_port > 65526)); then
    echo "Usage: $0 BINARY [FIRST_PORT]" >&2
    exit 2
fi
binary=$1
nats_server=$(PATH=$PATH:/usr/sbin command -v nats-server) || {
    echo "$0: nats-server is not installed" >&2
    exit 1
}

folder=$(mktemp -d "${TMPDIR:-/tmp}/taxicab-cluster.XXXXXX")
nats_pids=()
node_pids=()

stop() {
    if (($# > 0)); then
        kill "$@" 2>/dev/null || true
        wait "$@" 2>/dev/null || true
    fi
}

clean_up() {
    trap '' INT TERM HUP
    stop "${node_pids[@]}"
    stop "${nats_pids[@]}"
    rm -rf "$folder"
}
trap clean_up EXIT
trap 'exit 0' INT TERM HUP

fail() {
    echo "$0: $1" >&2
    tail -n 3 "$folder"/*.log >&2
    exit 1
}

check_running() {
    for pid in "${nats_pids[@]}" "${node_pids[@]}"; do
        kill -0 "$pid" 2>/dev/null || fail "a process has ended; is one of the ports in use?"
    done
}

# Prints the URLs of three ports from $1 on, with commas between.
nats_urls() {
    echo "nats://127.0.0.1:$1,nats://127.0.0.1:$(($1 + 1)),nats://127.0.0.1:$(($1 + 2))"
}

client_port=$((first_port + 4))
route_port=$((first_port + 7))

# Servers before 2.10 refuse the setting that is in this file.
settings=(--config "$(dirname "$0")/nats.conf")
"$nats_server" -t "${settings[@]}" >/dev/null 2>&1 || settings=()

start_nats() {
    local i
    nats_pids=()
    for i in 0 1 2; do
        : >"$folder/nats$i.log"
        "$nats_server" "${settings[@]}" --name "nats$i" --addr 127.0.0.1 \
            --port $((client_port + i)) --jetstream --store_dir "$folder/nats$i" \
            --cluster_name taxicab --cluster "nats://127.0.0.1:$((route_port + i))" \
            --routes "$(nats_urls $route_port)" >>"$folder/nats$i.log" 2>&1 &
        nats_pids+=($!)
    done
    # The nodes must not meet some other server that holds one of these ports.
    for i in 0 1 2; do
        until grep -qs "Server is ready" "$folder/nats$i.log"; do
            check_running
            sleep 0.1
        done
    done
}

start_nats
for i in 0 1 2 3; do
    "$binary" serve --data "$folder/node$i" --host 127.0.0.1 --port $((first_port + i)) \
        --nats "$(nats_urls $client_port)" --shard "$((i % 2))/2" --node-name "node$i" \
        >"$folder/node$i.log" 2>&1 &
    node_pids+=($!)
done
# Through a race in its start-up, nats-server 2.10.27 now and then cannot send Raft messages, though
# it says that it is ready. No stream can then be placed, and only starting it again helps.
wait_seconds=8
restart_at=$((SECONDS + wait_seconds))
for i in 0 1 2 3; do
    until grep -qs "is listening" "$folder/node$i.log" &&
        curl -fs --noproxy '*' -o /dev/null "http://127.0.0.1:$((first_port + i))/readyz"; do
        check_running
        ((SECONDS < 120)) || fail "node$i is not ready after two minutes"
        if ((SECONDS >= restart_at)) && ! grep -qs "joined the cluster" "$folder"/node?.log; then
            echo "JetStream has not formed its cluster: starting NATS again." >&2
            stop "${nats_pids[@]}"
            start_nats
            wait_seconds=$((2 * wait_seconds))
            restart_at=$((SECONDS + wait_seconds))
        fi
        sleep 0.1
    done
done

for i in 0 1 2 3; do
    echo "node$i  shard $((i % 2))/2  http://127.0.0.1:$((first_port + i))  pid ${node_pids[i]}"
done
for i in 0 1 2; do
    echo "nats$i             nats://127.0.0.1:$((client_port + i))  pid ${nats_pids[i]}"
done
echo "Logs and data are in $folder, until Ctrl-C."
echo "The cluster is ready. Try: curl http://127.0.0.1:$first_port/v1/cluster"
wait
