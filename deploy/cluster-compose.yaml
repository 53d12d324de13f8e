# Three NATS servers, and two shards with two replicas each on this machine's ports 1729 to 1732:
#   export TAXICAB_API_KEY=$(openssl rand -hex 24) NATS_TOKEN=$(openssl rand -hex 24)
#   docker compose -f deploy/cluster-compose.yaml up --build
name: taxicab-cluster

x-nats: &nats
  image: nats:2.10
  entrypoint:
    - /nats-server
    - --config=/etc/nats.conf
    - --jetstream
    - --store_dir=/data
    - --auth=${NATS_TOKEN:?set it to a secret for NATS}
    - --cluster_name=taxicab
    - --cluster=nats://0.0.0.0:6222
    - --routes=nats://nats0:6222,nats://nats1:6222,nats://nats2:6222
  configs: [{source: nats, target: /etc/nats.conf}]
  restart: unless-stopped

x-node: &node
  environment:
    TAXICAB_API_KEY: ${TAXICAB_API_KEY:?set it to the key that may write}
    TAXICAB_READ_KEY: ${TAXICAB_READ_KEY:-}
    TAXICAB_NATS: nats://${NATS_TOKEN}@nats0:4222,nats://${NATS_TOKEN}@nats1:4222,nats://${NATS_TOKEN}@nats2:4222
  build:
    context: ..
    dockerfile: deploy/Dockerfile
  depends_on: [nats0, nats1, nats2]
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  stop_grace_period: 60s
  restart: unless-stopped

services:
  nats0:
    <<: *nats
    command: [--name=nats0]
    volumes: ["nats0:/data"]
  nats1:
    <<: *nats
    command: [--name=nats1]
    volumes: ["nats1:/data"]
  nats2:
    <<: *nats
    command: [--name=nats2]
    volumes: ["nats2:/data"]
  node0:
    <<: *node
    command: [serve, --shard, 0/2, --node-name, node0]
    ports: ["127.0.0.1:1729:1729"]
    volumes: ["node0:/var/lib/taxicab"]
  node1:
    <<: *node
    command: [serve, --shard, 1/2, --node-name, node1]
    ports: ["127.0.0.1:1730:1729"]
    volumes: ["node1:/var/lib/taxicab"]
  node2:
    <<: *node
    command: [serve, --shard, 0/2, --node-name, node2]
    ports: ["127.0.0.1:1731:1729"]
    volumes: ["node2:/var/lib/taxicab"]
  node3:
    <<: *node
    command: [serve, --shard, 1/2, --node-name, node3]
    ports: ["127.0.0.1:1732:1729"]
    volumes: ["node3:/var/lib/taxicab"]

configs:
  nats:
    file: ./nats.conf

volumes:
  nats0:
  nats1:
  nats2:
  node0:
  node1:
  node2:
  node3:
